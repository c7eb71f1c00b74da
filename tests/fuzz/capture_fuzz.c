/* A capture file, through all of `trace`. */
#include "tests/fuzz/fuzz.h"

#include "pcap-tools/trace/ladder.h"

static bool visit(void *ladder, const struct trace_message *message)
{
    struct buffer text = {0};
    trace_print_line(&text, message);
    trace_print_fields(&text, message);
    buffer_free(&text);
    json_decref(trace_json(message));
    return ladder_add(ladder, message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ladder ladder = {0};
    struct buffer text = {0};
    struct failure failure;
    trace_read(fuzz_file(cursor_over(data, size)),
               &(struct trace_options){.fields = true,
                                       .calls = true,
                                       .warn_of_wrapped = true,
                                       .visit = visit,
                                       .context = &ladder},
               &failure);
    ladder_print_text(&text, &ladder, size % 100);
    ladder_print_svg(&text, &ladder);
    buffer_free(&text);
    ladder_free(&ladder);
    return 0;
}
