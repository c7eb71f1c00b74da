#include "tests/fuzz/fuzz.h"

#include "tests/sim/harness/catalogued.h"
#include "tests/sim/harness/sim.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    INPUTS_PER_LAB = 3000
};

#define TIME_PER_INPUT MILLISECONDS(10)

/* The simulator's own checks, which under CUnit fail a test, stop the fuzzer here. */

void test_context(const char *format, ...)
{
    (void)format;
}

void test_abort(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: %s\n", file, line, what);
    abort();
}

bool test_check(bool passed, const char *file, int line, const char *format, ...)
{
    if (!passed)
        test_abort(file, line, format);
    return true;
}

static void add_first_call(struct sim *sim)
{
    size_t i;
    const json_t *step;
    char name[NAME_LENGTH_MAX + 1], source[NAME_LENGTH_MAX + 1], destination[NAME_LENGTH_MAX + 1];
    json_array_foreach(sim_lab(sim)->scenario, i, step) {
        if (sscanf(json_string_value(step), "call add %64s %64s %64s", name, source, destination) ==
            3) {
            REQUIRE(sim_call_add(sim, name, source, destination, NULL) == NULL);
            return;
        }
    }
}

static struct sim *current_lab(const char *name)
{
    static struct sim *sim;
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_LAB == 0) {
        sim_destroy(sim);
        sim = sim_load(name, 1, NULL);
        REQUIRE(sim_converge(sim, SECONDS(60)));
        add_first_call(sim);
    }
    return sim;
}

/* The link end that has this address, or else one that the address picks. */
static const struct lab_end *sending_end(const struct lab *lab, uint32_t source)
{
    for (size_t i = 0; i < 2 * lab->link_count; i++)
        if (lab->links[i / 2].ends[i % 2].address == source)
            return &lab->links[i / 2].ends[i % 2];
    return &lab->links[source / 2 % lab->link_count].ends[source % 2];
}

static void dissect_fully(dissector *dissect, struct cursor message)
{
    struct buffer summary = {0};
    struct dissection result = {.summary = &summary, .fields = json_object()};
    dissect(message, &result);
    char *text = json_dumps(result.fields, 0);
    REQUIRE(text && result.protocol && result.message);
    const char *lack = catalogue_lacks(&result);
    if (lack)
        test_abort("pcap-tools/trace/catalogue.c", 0, lack);
    free(text);
    json_decref(result.fields);
    buffer_free(&summary);
}

void fuzz_protocol(const struct fuzzed_protocol *protocol, struct cursor input)
{
    uint32_t source = cursor_u32(&input), destination = cursor_u32(&input);
    if (input.overrun)
        return;
    dissect_fully(protocol->dissect, input);
    struct buffer message = {0};
    buffer_put(&message, input.data, input.left);
    if (protocol->mend)
        protocol->mend(&message);

    struct sim *sim = current_lab(protocol->lab);
    const struct lab_end *end = sending_end(sim_lab(sim), source);
    sim_inject(sim, end->node,
               &(struct datagram){.ip_protocol = protocol->ip_protocol,
                                  .udp_port = protocol->port,
                                  .interface = end->interface_id,
                                  .source = end->address,
                                  .destination = ipv4_is_multicast(destination) ? destination
                                                                                : end->far->address,
                                  .ttl = 1,
                                  .payload = buffer_cursor(&message)});
    sim_run(sim, TIME_PER_INPUT);
    buffer_free(&message);
}

const char *fuzz_file(struct cursor bytes)
{
    static int fd;
    static char path[32];
    if (!fd) {
        fd = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, bytes.data, bytes.left, 0) == (ssize_t)bytes.left);
    return path;
}
