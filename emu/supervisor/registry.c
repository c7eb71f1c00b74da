#include "emu/supervisor/registry.h"

#include "emu/lab/lab.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SOCKET_SUFFIX ".sock"
#define ROW_SUFFIX ".json"

enum {
    SERIAL_ROOM = 8, /* kept at the end of a name, for the "-2" that makes it unique */
};

struct file_name {
    char text[NAME_LENGTH_MAX + sizeof SOCKET_SUFFIX];
};

static struct file_name file_name(const char *name, const char *suffix)
{
    struct file_name file;
    snprintf(file.text, sizeof file.text, "%s%s", name, suffix);
    return file;
}

/* Through the descriptor, so that no depth of directory overflows a socket's 108 bytes. */
static struct sockaddr_un socket_address(const struct registry *registry, const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s" SOCKET_SUFFIX,
             registry->fd, name);
    return address;
}

/* Not $XDG_RUNTIME_DIR: a lab outlives the login, and cron and sudo must find it too. */
static void choose_path(char path[PATH_MAX])
{
    const char *chosen = getenv(REGISTRY_VARIABLE);
    if (chosen && *chosen)
        snprintf(path, PATH_MAX, "%s", chosen);
    else if (geteuid() == 0 && access("/run", W_OK) == 0)
        snprintf(path, PATH_MAX, "/run/asonlab");
    else
        snprintf(path, PATH_MAX, "/tmp/asonlab-%u", (unsigned)geteuid());
}

static bool is_private(int directory)
{
    struct stat status;
    return fstat(directory, &status) == 0 && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IRWXG | S_IRWXO));
}

bool registry_open(struct registry *registry, struct failure *failure)
{
    char path[PATH_MAX];
    choose_path(path);
    registry->fd = -1;
    if (mkdir(path, S_IRWXU) == 0 || errno == EEXIST)
        registry->fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (registry->fd < 0)
        return fail(failure, EXIT_MACHINE,
                    "cannot use %s for the list of running labs: %s. Set " REGISTRY_VARIABLE
                    " to a directory of your own",
                    path, strerror(errno));
    if (!is_private(registry->fd) || !realpath(path, registry->path)) {
        registry_close(registry);
        return fail(failure, EXIT_MACHINE,
                    "%s, the list of running labs, must be yours and closed to others. Give it "
                    "mode 700, or set " REGISTRY_VARIABLE " to a directory of your own",
                    path);
    }
    while (flock(registry->fd, LOCK_EX) != 0 && errno == EINTR)
        continue;
    return true;
}

void registry_close(struct registry *registry)
{
    close(registry->fd);
    registry->fd = -1;
}

void registry_remove(int directory, const char *name)
{
    unlinkat(directory, file_name(name, ROW_SUFFIX).text, 0);
    unlinkat(directory, file_name(name, SOCKET_SUFFIX).text, 0);
}

int registry_connect(struct registry *registry, const char *name)
{
    if (!lab_name_is_valid(name)) {
        errno = ENOENT;
        return -1;
    }
    /* Not blocking, lest a stopped supervisor's full backlog hold the registry's lock for ever. */
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return -1;
    struct sockaddr_un address = socket_address(registry, name);
    if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0) {
        fcntl(fd, F_SETFL, 0);
        return fd;
    }
    int cause = errno;
    close(fd);
    if (cause == ECONNREFUSED)
        registry_remove(registry->fd, name);
    errno = cause == ECONNREFUSED ? ENOENT : cause;
    return -1;
}

static bool is_running(struct registry *registry, const char *name)
{
    int fd = registry_connect(registry, name);
    if (fd < 0)
        return errno == EAGAIN;
    close(fd);
    return true;
}

static void invent_name(struct registry *registry, const char *fallback,
                        char name[NAME_LENGTH_MAX + 1])
{
    char stem[NAME_LENGTH_MAX + 1];
    snprintf(stem, sizeof stem, "%s", fallback && *fallback ? fallback : "lab");
    for (char *c = stem; *c; c++)
        if (!lab_name_is_valid((char[]){*c, 0}))
            *c = '_';
    memcpy(name, stem, sizeof stem);
    for (unsigned serial = 2; is_running(registry, name); serial++)
        snprintf(name, NAME_LENGTH_MAX + 1, "%.*s-%u", NAME_LENGTH_MAX - SERIAL_ROOM, stem, serial);
}

static bool take_name(struct registry *registry, const char *wanted, char name[NAME_LENGTH_MAX + 1],
                      struct failure *failure)
{
    if (!lab_name_is_valid(wanted))
        return fail(failure, EXIT_USAGE, "'%s' cannot name a lab: " LAB_NAME_RULE, wanted);
    if (is_running(registry, wanted))
        return fail(failure, EXIT_USAGE,
                    "a lab named %s is running already. Choose another --name, or stop it with "
                    "`asonlab down --lab %s`",
                    wanted, wanted);
    snprintf(name, NAME_LENGTH_MAX + 1, "%s", wanted);
    return true;
}

int registry_claim(struct registry *registry, const char *wanted, const char *fallback,
                   char name[NAME_LENGTH_MAX + 1], struct failure *failure)
{
    if (!wanted)
        invent_name(registry, fallback, name);
    else if (!take_name(registry, wanted, name, failure))
        return -1;
    struct sockaddr_un address = socket_address(registry, name);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    fail_errno(failure, EXIT_MACHINE, "cannot make the control socket in %s", registry->path);
    if (fd >= 0)
        close(fd);
    return -1;
}

bool registry_describe(struct registry *registry, const char *name, json_t *row,
                       struct failure *failure)
{
    int fd = openat(registry->fd, file_name(name, ROW_SUFFIX).text,
                    O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
    bool written = fd >= 0 && json_dumpfd(row, fd, JSON_COMPACT) == 0;
    if (!written)
        fail_errno(failure, EXIT_MACHINE, "cannot write in %s", registry->path);
    if (fd >= 0)
        close(fd);
    json_decref(row);
    return written;
}

static int is_socket_entry(const struct dirent *entry)
{
    const char *suffix = strrchr(entry->d_name, '.');
    return suffix && strcmp(suffix, SOCKET_SUFFIX) == 0;
}

json_t *registry_read_row(struct registry *registry, const char *name)
{
    int fd = openat(registry->fd, file_name(name, ROW_SUFFIX).text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    json_t *row = json_loadfd(fd, 0, NULL);
    close(fd);
    return row;
}

json_t *registry_list(struct registry *registry)
{
    json_t *rows = json_array();
    struct dirent **entries = NULL;
    int count = scandirat(registry->fd, ".", &entries, is_socket_entry, alphasort);
    for (int i = 0; i < count; i++) {
        char *name = entries[i]->d_name;
        name[strlen(name) - strlen(SOCKET_SUFFIX)] = '\0';
        if (is_running(registry, name))
            json_array_append_new(rows, registry_read_row(registry, name));
        free(entries[i]);
    }
    free(entries);
    return rows;
}
