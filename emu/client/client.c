/* A command's connection to a supervisor. It blocks, and a signal with a handler interrupts it. */
#include "emu/client/client.h"

#include "emu/supervisor/registry.h"
#include "lib/clock.h"
#include "lib/json.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    READ_SIZE = 16384
};

struct id_key {
    char text[12];
};

static struct id_key id_key(uint32_t id)
{
    struct id_key key;
    snprintf(key.text, sizeof key.text, "%u", id);
    return key;
}

static struct {
    void (*notify)(void);
    bool defers;
} first_wait;

void lab_client_notify_wait(void (*notify)(void), bool defers)
{
    first_wait.notify = notify;
    first_wait.defers = defers;
}

void client_begin_wait(void)
{
    if (first_wait.notify)
        first_wait.notify();
    lab_client_notify_wait(NULL, false);
}

struct lab_client *client_create(const char *name, int socket, pid_t supervisor)
{
    struct lab_client *client = xcalloc(1, sizeof *client);
    snprintf(client->name, sizeof client->name, "%s", name);
    client->socket = socket;
    client->supervisor = supervisor > 0 ? (int)syscall(SYS_pidfd_open, supervisor, 0) : -1;
    client->awaited = json_object();
    client->early = json_array();
    return client;
}

json_t *lab_list_running(void)
{
    struct registry registry;
    struct failure failure;
    if (!registry_open(&registry, &failure))
        return json_array();
    json_t *rows = registry_list(&registry);
    registry_close(&registry);
    return rows;
}

/* Fails with `problem`, and says which labs there are to choose from. */
static void fail_to_choose(const json_t *rows, const char *problem, struct failure *failure)
{
    struct buffer names = {0};
    for (size_t i = 0; i < json_array_size(rows); i++)
        buffer_printf(&names, "%s%s", i ? ", " : "",
                      json_get_string(json_array_get(rows, i), "name"));
    if (names.size)
        fail(failure, EXIT_USAGE, "%s. Choose with --lab NAME or ASONLAB_LAB from: %s", problem,
             buffer_text(&names));
    else
        fail(failure, EXIT_USAGE, "%s. Start one with `asonlab up LAB`", problem);
    buffer_free(&names);
}

static struct lab_client *open_named(struct registry *registry, const char *name,
                                     struct failure *failure)
{
    int fd = registry_connect(registry, name);
    if (fd >= 0) {
        struct ucred peer = {0};
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
        struct lab_client *client = client_create(name, fd, peer.pid);
        json_t *row = registry_read_row(registry, name);
        client->is_virtual = json_get_bool(row, "virtual");
        json_decref(row);
        return client;
    }
    if (errno != ENOENT) {
        fail_errno(failure, EXIT_REFUSED, "cannot reach lab %s", name);
        return NULL;
    }
    json_t *rows = registry_list(registry);
    fail(failure, EXIT_USAGE, "no lab named %s is running", name);
    fail_to_choose(rows, failure->text, failure);
    json_decref(rows);
    return NULL;
}

static struct lab_client *open_only(struct registry *registry, struct failure *failure)
{
    struct lab_client *client = NULL;
    json_t *rows = registry_list(registry);
    const char *first = json_get_string(json_array_get(rows, 0), "name");
    if (first && json_array_size(rows) == 1)
        client = open_named(registry, first, failure);
    else
        fail_to_choose(rows, first ? "several labs are running" : "no lab is running", failure);
    json_decref(rows);
    return client;
}

struct lab_client *lab_client_open(const char *name, struct failure *failure)
{
    struct registry registry;
    if (!registry_open(&registry, failure))
        return NULL;
    if (!name)
        name = getenv("ASONLAB_LAB");
    struct lab_client *client =
        name && *name ? open_named(&registry, name, failure) : open_only(&registry, failure);
    registry_close(&registry);
    return client;
}

static void end_lab(struct lab_client *client)
{
    client_end_supervisor(client->supervisor);
    client_disown(client);
    /* Listing clears away the entry of a supervisor that had no chance to. */
    json_decref(lab_list_running());
}

void lab_client_close(struct lab_client *client)
{
    if (!client)
        return;
    if (client->is_owner)
        end_lab(client);
    if (client->socket >= 0)
        close(client->socket);
    if (client->supervisor >= 0)
        close(client->supervisor);
    for (size_t i = 0; i < client->entrance_count; i++)
        close(client->entrances[i]);
    buffer_free(&client->input);
    json_decref(client->awaited);
    json_decref(client->early);
    free(client);
}

int lab_client_take_socket(struct lab_client *client)
{
    int socket = client->socket;
    client->socket = -1;
    lab_client_close(client);
    return socket;
}

bool lab_client_has_ended(const struct lab_client *client, int timeout_ms)
{
    struct pollfd socket = {.fd = client->socket, .events = POLLRDHUP};
    int ready;
    while ((ready = poll(&socket, 1, timeout_ms)) < 0 && errno == EINTR)
        continue;
    return ready > 0;
}

static bool fail_lost(const struct lab_client *client, struct failure *failure)
{
    if (errno == EINTR)
        return fail(failure, EXIT_REFUSED, "interrupted");
    return fail(failure, EXIT_REFUSED, "lab %s has stopped", client->name);
}

static bool read_more(struct lab_client *client, struct failure *failure)
{
    char bytes[READ_SIZE];
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof client->entrances)];
    } control;
    struct msghdr message = {
        .msg_iov = &(struct iovec){bytes, sizeof bytes},
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof control,
    };
    errno = 0;
    ssize_t size = recvmsg(client->socket, &message, MSG_CMSG_CLOEXEC);
    if (size <= 0)
        return fail_lost(client, failure);
    const struct cmsghdr *passed = CMSG_FIRSTHDR(&message);
    if (passed && passed->cmsg_len == CMSG_LEN(sizeof client->entrances)) {
        memcpy(client->entrances, CMSG_DATA(passed), sizeof client->entrances);
        client->entrance_count = ENTRANCE_COUNT;
    }
    buffer_put(&client->input, bytes, (size_t)size);
    return true;
}

json_t *client_read(struct lab_client *client, struct failure *failure)
{
    struct buffer *input = &client->input;
    const uint8_t *end = NULL;
    for (size_t searched = 0; !end;) {
        if (searched == input->size && !read_more(client, failure))
            return NULL;
        end = memchr(input->data + searched, '\n', input->size - searched);
        searched = input->size;
    }
    size_t length = (size_t)(end - input->data);
    json_t *message = json_loadb((const char *)input->data, length, 0, NULL);
    buffer_consume(input, length + 1);
    if (!message)
        fail(failure, EXIT_REFUSED, "lab %s gave an answer that is not JSON", client->name);
    if (json_object_get(message, "clock"))
        client->clock = json_integer_value(json_object_get(message, "clock"));
    return message;
}

bool client_unpack(json_t *answer, json_t **result, struct failure *failure)
{
    const json_t *error = json_object_get(answer, "error");
    json_t *value = json_object_get(answer, "result");
    bool ok = !error;
    if (result)
        *result = ok || !json_is_null(value) ? json_incref(value) : NULL;
    if (error)
        fail(failure, json_get_u32(error, "status"), "%s", json_get_string(error, "text"));
    json_decref(answer);
    return ok;
}

static bool write_request(struct lab_client *client, json_t *request, struct failure *failure)
{
    if (!request)
        return fail(failure, EXIT_USAGE, "an argument is not valid UTF-8 text");
    json_object_set_new(request, "id", json_integer(++client->last_id));
    if (first_wait.notify && !json_get_bool(request, "overlaps"))
        json_object_set_new(request, "acknowledge", json_true());
    if (first_wait.defers)
        json_object_set_new(request, "deferred", json_true());
    char *line = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    if (!line)
        return fail(failure, EXIT_MACHINE, "out of memory");
    size_t size = strlen(line) + 1, sent = 0;
    line[size - 1] = '\n';
    while (sent < size) {
        ssize_t part = send(client->socket, line + sent, size - sent, MSG_NOSIGNAL);
        if (part < 0 && errno != EINTR)
            break;
        sent += part > 0 ? (size_t)part : 0;
    }
    free(line);
    return sent == size || fail_lost(client, failure);
}

/*
 * Reads one answer. Returns it through `wanted` if it has that id; else keeps it if someone will
 * ask for it, and drops it if its request was interrupted. One without an id ends the connection.
 */
static bool sort_answer(struct lab_client *client, uint32_t id, json_t **wanted,
                        struct failure *failure)
{
    json_t *answer = client_read(client, failure);
    if (!answer)
        return false;
    uint32_t answered = json_get_u32(answer, "id");
    if (json_get_bool(answer, "waits"))
        client_begin_wait();
    if (!answered)
        return client_unpack(answer, NULL, failure);
    if (answered == id)
        *wanted = answer;
    else if (json_object_del(client->awaited, id_key(answered).text) == 0)
        json_array_append_new(client->early, answer);
    else
        json_decref(answer);
    return true;
}

static bool await_answer(struct lab_client *client, json_t **result, struct failure *failure)
{
    json_t *answer = NULL;
    while (!answer)
        if (!sort_answer(client, client->last_id, &answer, failure))
            return false;
    return client_unpack(answer, result, failure);
}

bool lab_client_request(struct lab_client *client, json_t *request, json_t **result,
                        struct failure *failure)
{
    if (result)
        *result = NULL;
    return write_request(client, request, failure) && await_answer(client, result, failure);
}

bool lab_client_send(struct lab_client *client, json_t *request, uint32_t *id,
                     struct failure *failure)
{
    json_object_set_new(request, "overlaps", json_true());
    if (!write_request(client, request, failure))
        return false;
    json_object_set_new(client->awaited, id_key(client->last_id).text, json_true());
    if (id)
        *id = client->last_id;
    return true;
}

/* A virtual clock runs only for a command that says that it waits. */
static bool let_time_pass(struct lab_client *client, const char *command, usec_t duration,
                          struct failure *failure)
{
    json_t *request =
        json_pack("{s:s, s:I}", "command", command, "microseconds", (json_int_t)duration);
    return lab_client_request(client, request, NULL, failure);
}

bool lab_client_receive(struct lab_client *client, uint32_t *id, json_t **result,
                        struct failure *failure)
{
    json_t *answer = NULL;
    *id = 0;
    if (!client->is_virtual)
        client_begin_wait();
    if (result)
        *result = NULL;
    while (json_array_size(client->early) == 0)
        if (!(client->is_virtual ? let_time_pass(client, "await", TIME_NEVER, failure)
                                 : sort_answer(client, 0, &answer, failure)))
            return false;
    answer = json_incref(json_array_get(client->early, 0));
    json_array_remove(client->early, 0);
    *id = json_get_u32(answer, "id");
    return client_unpack(answer, result, failure);
}

bool lab_client_poll(struct lab_client *client, usec_t patience)
{
    /* If the lab is lost, lab_client_receive() will say so. */
    if (client->is_virtual)
        return json_array_size(client->early) ||
               !let_time_pass(client, "await", patience, &(struct failure){0}) ||
               json_array_size(client->early);
    client_begin_wait();
    struct pollfd socket = {.fd = client->socket, .events = POLLIN};
    struct timespec wait = clock_timespec(patience > 0 ? patience : 0);
    return json_array_size(client->early) || client->input.size ||
           ppoll(&socket, 1, &wait, NULL) > 0;
}

bool lab_client_is_virtual(const struct lab_client *client)
{
    return client->is_virtual;
}

usec_t lab_client_now(const struct lab_client *client)
{
    return client->is_virtual ? client->clock : clock_monotonic();
}

usec_t lab_client_date(const struct lab_client *client)
{
    return client->is_virtual ? client->clock : clock_wall();
}

bool lab_client_sleep(struct lab_client *client, usec_t duration, struct failure *failure)
{
    if (client->is_virtual)
        return let_time_pass(client, "sleep", duration, failure);
    client_begin_wait();
    clock_sleep(duration);
    return true;
}

/* Gives what stands for the answer to `down`. */
static json_t *kill_stuck_lab(const struct lab_client *client)
{
    if (syscall(SYS_pidfd_send_signal, client->supervisor, SIGKILL, NULL, 0) != 0)
        return json_pack("{s:o}", "warning",
                         json_sprintf("lab %s did not answer within %d s, and cannot be killed "
                                      "from here. Kill the process that `asonlab ls` shows",
                                      client->name, ORDERLY_STOP_MS / 1000));
    return json_pack("{s:o}", "warning",
                     json_sprintf("lab %s did not answer within %d s, and was killed. Its capture "
                                  "and events may end early",
                                  client->name, ORDERLY_STOP_MS / 1000));
}

bool lab_client_down(struct lab_client *client, json_t **summary, struct failure *failure)
{
    json_t *result = NULL;
    bool ok = write_request(client, json_pack("{s:s}", "command", "down"), failure);
    if (ok && client_awaits_input(client->socket, ORDERLY_STOP_MS))
        ok = await_answer(client, &result, failure);
    else if (ok)
        result = kill_stuck_lab(client);
    const char *crash = json_get_string(result, "crash");
    if (crash && client->is_owner)
        ok = fail(failure, EXIT_REFUSED, "%s", crash);
    end_lab(client);
    if (!result)
        result = json_object();
    if (summary)
        *summary = result;
    else
        json_decref(result);
    return ok;
}
