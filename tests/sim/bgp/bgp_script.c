#include "tests/sim/bgp/bgp_script.h"

#include "tests/sim/harness/world.h"

#define ANSWER_TIME MILLISECONDS(50)

static struct platform *platform_of(const struct script *script)
{
    return &script->sim->hosts[script->end->node->index].machine->platform;
}

static void on_connected(struct stream *stream)
{
    (void)stream;
}

static void on_received(struct stream *stream, struct cursor bytes)
{
    struct script *script = stream->owner;
    buffer_put(&script->input, bytes.data, bytes.left);
}

static void on_ended(struct stream *stream)
{
    struct script *script = stream->owner;
    platform_of(script)->stream_close(platform_of(script), stream);
    script->stream = NULL;
}

void script_connect(struct script *script, struct sim *sim, const char *name)
{
    static const struct stream_handler handler = {on_connected, on_received, on_ended};
    sim_run(sim, ANSWER_TIME);
    *script = (struct script){.sim = sim, .end = sim_host_named(sim, name)->lab->ends[0]};
    script->stream = platform_of(script)->stream_connect(platform_of(script), script->end->address,
                                                         script->end->far->address, BGP_PORT);
    script->stream->handler = &handler;
    script->stream->owner = script;
    sim_run(sim, ANSWER_TIME);
}

void script_establish(struct script *script, struct sim *sim, const char *name,
                      uint32_t capabilities, uint16_t hold_time)
{
    script_connect(script, sim, name);
    const struct lab_node *node = script->end->node;
    struct buffer out = {0};
    bgp_open_encode(&out,
                    &(struct bgp_open){node->domain->as, hold_time, node->address, capabilities});
    bgp_keepalive_encode(&out);
    script_send(script, out);
    REQUIRE(script->stream != NULL);
}

void script_close(struct script *script)
{
    if (script->stream)
        on_ended(script->stream);
    buffer_free(&script->input);
    sim_run(script->sim, ANSWER_TIME);
}

void script_send(struct script *script, struct buffer bytes)
{
    REQUIRE(script->stream != NULL);
    platform_of(script)->stream_send(platform_of(script), script->stream, buffer_cursor(&bytes));
    buffer_free(&bytes);
    sim_run(script->sim, ANSWER_TIME);
}

void script_send_message(struct script *script, uint8_t type, const char *hex_body)
{
    struct buffer body = test_bytes(hex_body), out = {0};
    size_t start = bgp_message_begin(&out, type);
    buffer_put(&out, body.data, body.size);
    bgp_message_finish(&out, start);
    buffer_free(&body);
    script_send(script, out);
}

struct cursor script_take(struct script *script, uint8_t type)
{
    struct cursor rest = buffer_cursor(&script->input), message, body;
    cursor_skip(&rest, script->taken);
    while (bgp_frame(&rest, &message) == BGP_FRAME_COMPLETE)
        if (bgp_message_open(message, &body) == type) {
            script->taken = script->input.size - rest.left;
            return body;
        }
    return (struct cursor){.overrun = true};
}
