#include "pcap-tools/trace/reader.h"

#include "lib/ipv4.h"
#include "pcap-tools/trace/decoder.h"

#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdarg.h>

struct reader {
    const struct trace_options *options;
    struct input *input;
    struct blocks *blocks;
    uint64_t frames_known; /* so many are whole in the file */
    uint64_t visited;
};

static PRINTF_LIKE(2, 3) void warn(const struct reader *reader, const char *format, ...)
{
    char text[2048];
    int length = snprintf(text, sizeof text / 2, "%.500s: ", input_name(reader->input));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + length, sizeof text / 2, format, arguments);
    va_end(arguments);
    if (reader->options->warn)
        reader->options->warn(reader->options->context, text);
}

static const char *name_in_file(const void *blocks, uint32_t address)
{
    return blocks_name_of(blocks, address);
}

static bool count_visit(void *context, const struct trace_message *message)
{
    struct reader *reader = context;
    reader->visited++;
    return reader->options->visit(reader->options->context, message);
}

static bool may_have_more(struct reader *reader, uint64_t frames_read)
{
    const struct trace_options *options = reader->options;
    if (!options->await_frames || frames_read < reader->frames_known)
        return true;
    reader->frames_known = options->await_frames(options->context, frames_read);
    input_resume(reader->input);
    return frames_read < reader->frames_known;
}

static void read_frames(struct reader *reader, pcap_t *capture, struct trace_decoder *decoder)
{
    struct trace_frame frame = {0};
    struct pcap_pkthdr *header;
    const uint8_t *data;
    usec_t start = 0;
    int result = 0;
    while (may_have_more(reader, frame.number) &&
           (result = pcap_next_ex(capture, &header, &data)) == 1) {
        const struct capture_link *link = blocks_next_packet(reader->blocks, &frame.fate);
        /* A damaged time stamp must not overflow. */
        frame.epoch = SECONDS(header->ts.tv_sec & 0xffffffffff) + header->ts.tv_usec;
        if (frame.number++ == 0)
            start = frame.epoch;
        frame.time = frame.epoch - start;
        frame.link = link ? link->name : NULL;
        frame.link_type = link ? link->type : pcap_datalink(capture);
        frame.bytes = cursor_over(data, header->caplen);
        frame.name_count = blocks_name_count(reader->blocks);
        if (!trace_decoder_feed(decoder, &frame))
            break;
    }
    const char *problem = input_problem(reader->input);
    if (problem || result == PCAP_ERROR)
        warn(reader,
             "the capture is cut short or damaged after frame %" PRIu64
             " (%s); what came before is shown",
             frame.number, problem ? problem : pcap_geterr(capture));
}

static void warn_of_what_was_missed(const struct reader *reader, struct trace_decoder *decoder)
{
    const struct trace_options *options = reader->options;
    struct buffer missed = {0};
    trace_decoder_describe_missed(decoder, &missed);
    if (missed.size && options->warn_of_wrapped)
        warn(reader, "%s", buffer_text(&missed));
    buffer_free(&missed);
    uint32_t address;
    for (const char *const *node = options->nodes; node && *node; node++)
        if (!blocks_has_name(reader->blocks, *node) && !ipv4_parse(*node, &address) &&
            !strchr(*node, ':'))
            warn(reader, "it names no node \"%s\"", *node);
    for (const char *const *link = options->links; link && *link; link++)
        if (!blocks_has_link(reader->blocks, *link))
            warn(reader, "it has no link \"%s\"; a link is named after its ends, as in a--b",
                 *link);
    if (options->call && !reader->visited)
        warn(reader, "it has no such message of a call \"%s\"", options->call);
}

static bool read_file(struct reader *reader, struct failure *failure)
{
    FILE *file;
    char error[PCAP_ERRBUF_SIZE];
    reader->blocks = blocks_open(reader->input, reader->options->await_frames != NULL, &file);
    pcap_t *capture = pcap_fopen_offline(file, error);
    if (capture) {
        struct trace_options counting = *reader->options;
        counting.visit = count_visit;
        counting.context = reader;
        struct trace_decoder *decoder =
            trace_decoder_create(&counting, name_in_file, reader->blocks);
        read_frames(reader, capture, decoder);
        warn_of_what_was_missed(reader, decoder);
        pcap_close(capture);
        trace_decoder_destroy(decoder);
    } else {
        fclose(file);
        fail(failure, EXIT_USAGE,
             "%s is not a capture that can be read (%s): give a pcap or pcapng file, which may be "
             "gzipped, or the directory of a run",
             input_name(reader->input), error);
    }
    blocks_close(reader->blocks);
    return capture != NULL;
}

bool trace_read(const char *path, const struct trace_options *options, struct failure *failure)
{
    struct reader reader = {.options = options, .input = input_open(path, failure)};
    if (!reader.input)
        return false;
    bool ok = !may_have_more(&reader, 0) || read_file(&reader, failure);
    input_close(reader.input);
    return ok;
}
