/* seeds CAPTURE FOLDER: writes each distinct kind of message into FOLDER/PROTOCOL/, for a fuzzer.
 */
#include "lib/ipv4.h"
#include "pcap-tools/trace/trace.h"

#include <inttypes.h>
#include <stdlib.h>

static void put_address(struct buffer *seed, const struct trace_party *party)
{
    uint32_t address = 0;
    ipv4_parse(party->address, &address);
    buffer_put_u32(seed, address);
}

/* Messages of one type and size from one address share a file. */
static bool write_seed(void *folder, const struct trace_message *message)
{
    const char *protocol = message->dissection.protocol;
    char *path = xasprintf("%s/%s/%s-%" PRIu32 "-%zu", (const char *)folder,
                           strcmp(protocol, "obgp") ? protocol : "bgp", message->source.address,
                           message->dissection.type, message->bytes.left);
    struct buffer seed = {0};
    put_address(&seed, &message->source);
    put_address(&seed, &message->destination);
    buffer_put(&seed, message->bytes.data, message->bytes.left);
    FILE *file = fopen(path, "we");
    if (!file || fwrite(seed.data, seed.size, 1, file) != 1 || fclose(file) != 0) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    buffer_free(&seed);
    free(path);
    return true;
}

int main(int argc, char **argv)
{
    struct failure failure = {EXIT_USAGE, "usage: seeds CAPTURE FOLDER"};
    if (argc == 3 &&
        trace_read(argv[1], &(struct trace_options){.visit = write_seed, .context = argv[2]},
                   &failure))
        return EXIT_SUCCESS;
    fprintf(stderr, "%s\n", failure.text);
    return failure.status;
}
