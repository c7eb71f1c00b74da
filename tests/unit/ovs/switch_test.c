/* A node's switch, against two sockets that the test plays Open vSwitch on. */
#include "ovs-glue/instance.h"
#include "ovs-glue/openflow.h"
#include "ovs-glue/switch.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define BARRIER_REPLY "04150008 00000000"
#define FLOW_REFUSED "04010014 00000000 0005 0001 040e0070 00000000"
#define EXTENSION_REFUSED "04010018 00000000 ffff 000b 00002320 040e0070 00000000"
#define PACKET_IN(size)                                                                            \
    "040a00" size "00000000 ffffffff 0000 01 00 0000000000000000"                                  \
    "0001000c 80000004 00000009 00000000 0000"
#define LIGHT(channel, lit) PACKET_IN("3d") "ffffffffffff 020000000000 8100 e0" channel "88b5" lit
#define SUPERVISORY(lit) PACKET_IN("3d") "ffffffffffff 020000000000 8100 effe 88b5" lit

struct rig {
    struct event_base *base;
    struct optical_switch *optical;
    char folder[32], *bridge_path, *unixctl_path;
    int listener, bridge;
    int unixctl_listener, unixctl; /* -1 until the first flush */
    struct buffer seen;            /* what the handlers were told */
};

static void on_committed(void *context, bool ok)
{
    buffer_printf(&((struct rig *)context)->seen, ok ? "committed;" : "refused;");
}

static void on_read_back(void *context, const struct switch_flow *flows, size_t count)
{
    struct rig *rig = context;
    for (size_t i = 0; i < count; i++)
        buffer_printf(&rig->seen, "%u>%u ", flows[i].in_port, flows[i].out_ports[0]);
    buffer_printf(&rig->seen, "held;");
}

static void on_frame(void *context, uint32_t port, struct cursor frame)
{
    buffer_printf(&((struct rig *)context)->seen, "%zu bytes at %u;", frame.left, port);
}

static void on_light(void *context, uint32_t port, enum light light)
{
    static const char *const words[] = {"dark", "lit", "failed"};
    buffer_printf(&((struct rig *)context)->seen, "%u %s;", port, words[light]);
}

static void on_light_flushed(void *context)
{
    buffer_printf(&((struct rig *)context)->seen, "flushed;");
}

static void on_lost(void *context, const char *why)
{
    buffer_printf(&((struct rig *)context)->seen, "lost: %s;", why);
}

static int listen_at(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    REQUIRE(bind(fd, (struct sockaddr *)&address, sizeof address) == 0 && listen(fd, 1) == 0);
    return fd;
}

/* All that the switch has sent on `fd` since the last call. */
static struct buffer receive(struct rig *rig, int fd)
{
    struct buffer sent = {0};
    uint8_t bytes[4096];
    event_base_loop(rig->base, EVLOOP_NONBLOCK);
    for (ssize_t size; (size = recv(fd, bytes, sizeof bytes, MSG_DONTWAIT)) > 0;)
        buffer_put(&sent, bytes, (size_t)size);
    return sent;
}

/* A byte at a time, so that every message arrives in pieces. */
static void trickle(struct rig *rig, int fd, struct cursor bytes)
{
    for (size_t i = 0; i < bytes.left; i++) {
        REQUIRE(write(fd, bytes.data + i, 1) == 1);
        event_base_loop(rig->base, EVLOOP_NONBLOCK);
    }
}

static void bridge_says(struct rig *rig, const char *hex)
{
    struct buffer bytes = test_bytes(hex);
    trickle(rig, rig->bridge, buffer_cursor(&bytes));
    if (rig->unixctl < 0)
        rig->unixctl = accept(rig->unixctl_listener, NULL, NULL);
    buffer_free(&bytes);
}

static void unixctl_says(struct rig *rig, const char *text)
{
    trickle(rig, rig->unixctl, cursor_over(text, strlen(text)));
}

static bool was_sent(struct rig *rig, int fd, const void *bytes, size_t size)
{
    struct buffer sent = receive(rig, fd);
    bool found = sent.size && memmem(sent.data, sent.size, bytes, size);
    buffer_free(&sent);
    return found;
}

static bool flush_was_asked(struct rig *rig)
{
    return was_sent(rig, rig->unixctl, OVS_FLUSH_COMMAND, strlen(OVS_FLUSH_COMMAND));
}

static void rig_open(struct rig *rig, const char *lit)
{
    static const struct switch_port ports[] = {{4, 9, 1}, {2, 9, 2}, {1, 0, 0}};
    static const struct switch_handler handler = {on_committed, on_read_back, on_frame,
                                                  on_light,     on_lost,      on_light_flushed};
    *rig = (struct rig){.base = event_base_new(), .folder = "/tmp/asonlab-switch-XXXXXX"};
    REQUIRE(mkdtemp(rig->folder) != NULL);
    rig->bridge_path = xasprintf("%s/bridge", rig->folder);
    rig->listener = listen_at(rig->bridge_path);
    rig->unixctl_path = xasprintf("%s/unixctl", rig->folder);
    rig->unixctl_listener = listen_at(rig->unixctl_path);
    json_t *config = test_json("{'openflow': '%s', 'unixctl': '%s', 'lit': %s}", rig->bridge_path,
                               rig->unixctl_path, lit);
    struct failure failure;
    rig->optical =
        switch_open(rig->base, config, ports, ARRAY_SIZE(ports), &handler, rig, &failure);
    REQUIRE(rig->optical != NULL);
    rig->bridge = accept(rig->listener, NULL, NULL);
    rig->unixctl = -1;
    json_decref(config);
    bridge_says(rig, "06000008 00000001");
}

static void rig_close(struct rig *rig, const char *seen)
{
    CHECK_TEXT(buffer_text(&rig->seen), seen);
    switch_close(rig->optical);
    event_base_free(rig->base);
    buffer_free(&rig->seen);
    close(rig->bridge);
    close(rig->unixctl);
    close(rig->listener);
    unlink(rig->bridge_path);
    free(rig->bridge_path);
    close(rig->unixctl_listener);
    unlink(rig->unixctl_path);
    free(rig->unixctl_path);
    rmdir(rig->folder);
}

TEST(switch, a_commit_waits_for_the_barrier_and_then_the_flush)
{
    struct rig rig;
    rig_open(&rig, "[]");
    switch_commit(rig.optical, &(struct switch_flow){.in_port = 1, .out_ports = {4}, .cookie = 7},
                  1);
    bridge_says(&rig, BARRIER_REPLY); /* to the opening */
    CHECK(!flush_was_asked(&rig));
    bridge_says(&rig, BARRIER_REPLY);
    CHECK(flush_was_asked(&rig));
    CHECK_INT(rig.seen.size, 0);
    unixctl_says(&rig, "{\"id\":0,\"result\":\"done\",\"error\":null}");
    rig_close(&rig, "committed;");
}

TEST(switch, a_refusal_spoils_one_commit)
{
    struct rig rig;
    rig_open(&rig, "[]");
    bridge_says(&rig, BARRIER_REPLY);
    static const struct {
        uint32_t out_port;
        const char *bridge, *unixctl;
    } commits[] = {
        {4, FLOW_REFUSED BARRIER_REPLY, "{\"result\":\"\"}"},
        {4, EXTENSION_REFUSED BARRIER_REPLY, "{\"result\":\"\"}"},
        {99, BARRIER_REPLY, "{\"result\":\"\"}"},
        {4, BARRIER_REPLY, "{\"error\":\"no\"}"},
        {4, BARRIER_REPLY, "{\"result\":\"\"}"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(commits); i++) {
        switch_commit(
            rig.optical,
            &(struct switch_flow){.in_port = 1, .out_ports = {commits[i].out_port}, .cookie = 7},
            1);
        bridge_says(&rig, commits[i].bridge);
        unixctl_says(&rig, commits[i].unixctl);
    }
    rig_close(&rig, "refused;refused;refused;refused;committed;");
}

TEST(switch, a_flush_is_not_done_by_a_reply_without_an_outcome)
{
    static const char *const replies[] = {"{}", "{\"id\":0,\"result\":null,\"error\":null}"};
    for (size_t i = 0; i < ARRAY_SIZE(replies); i++) {
        struct rig rig;
        rig_open(&rig, "[]");
        switch_commit(rig.optical, &(struct switch_flow){.in_port = 1, .cookie = 7}, 1);
        bridge_says(&rig, BARRIER_REPLY BARRIER_REPLY);
        unixctl_says(&rig, replies[i]);
        rig_close(&rig, "lost: Open vSwitch sent a reply with neither a result nor an error;");
    }
}

TEST(switch, echo_requests_are_answered)
{
    struct rig rig;
    rig_open(&rig, "[]");
    bridge_says(&rig, "0402000a 01020304 beef");
    CHECK(was_sent(&rig, rig.bridge, "\x04\x03\x00\x0a\x01\x02\x03\x04\xbe\xef", 10));
    switch_commit(rig.optical, &(struct switch_flow){.in_port = 1, .out_ports = {4}, .cookie = 7},
                  1);
    bridge_says(&rig, BARRIER_REPLY BARRIER_REPLY);
    unixctl_says(&rig, "{\"method\":\"echo\",\"params\":[5],\"id\":\"e\"}");
    static const char answer[] = "{\"id\":\"e\",\"result\":[5],\"error\":null}";
    CHECK(was_sent(&rig, rig.unixctl, answer, strlen(answer)));
    rig_close(&rig, "");
}

TEST(switch, light_and_frames_are_reported_by_port)
{
    struct rig rig;
    rig_open(&rig, "[4, 2]");
    bridge_says(&rig, LIGHT("01", "00") BARRIER_REPLY LIGHT("01", "01") LIGHT("03", "01"));
    bridge_says(&rig, PACKET_IN("3d") "ffffffffffff 020000000000 8100 0002 0800 45");
    rig_close(&rig, "4 dark;2 lit;4 lit;15 bytes at 2;");
}

TEST(switch, a_supervisory_channel_is_reported_by_its_fibre_and_a_defect_by_its_port)
{
    struct rig rig;
    rig_open(&rig, "[], 'cut': [9]");
    bridge_says(&rig, BARRIER_REPLY SUPERVISORY("01") LIGHT("02", "02") SUPERVISORY("00"));
    rig_close(&rig, "9 dark;9 lit;2 failed;9 dark;");

    rig_open(&rig, "[], 'cut': [9]");
    bridge_says(&rig, SUPERVISORY("01") BARRIER_REPLY);
    rig_close(&rig, "9 lit;");
}

TEST(switch, a_flush_of_light_is_an_echo_and_follows_the_light_before_it)
{
    struct rig rig;
    rig_open(&rig, "[]");
    switch_flush_light(rig.optical);
    CHECK(was_sent(&rig, rig.bridge, "\x04\x02\x00\x08", 4));
    bridge_says(&rig, LIGHT("01", "01") "04030008 00000000");
    rig_close(&rig, "4 lit;flushed;");
}

TEST(switch, a_read_back_gathers_all_parts)
{
#define REPLY(more, in, out)                                                                       \
    "04130070 00000000 0001 000" more "00000000 0060 0100 0000000000000000 0064"                   \
    "00000000000000000000 0000000000000007 00000000000000000000000000000000"                       \
    "00010012 80000004 00000009 80000c02 100" in "000000000000"                                    \
    "00040018 00000000 00000010" out "ffff 000000000000"
    struct rig rig;
    rig_open(&rig, "[]");
    switch_read_back(rig.optical);
    switch_read_back(rig.optical);
    bridge_says(&rig, REPLY("1", "1", "00000001") REPLY("0", "2", "fffffff8"));
    bridge_says(&rig, "04130010 00000000 0001 0000 00000000");
    rig_close(&rig, "4>1 2>2 held;held;");
}

TEST(switch, a_broken_switch_is_lost_once)
{
    static const char *const cases[][2] = {
        {"04150004 00000000", "lost: the switch sent a malformed OpenFlow message;"},
        {"040a0008 00000000", "lost: the switch sent a malformed OpenFlow message;"},
        {"01000008 00000000", "lost: the switch does not speak OpenFlow 1.3;"},
        {"05150008 00000000", "lost: the switch does not speak OpenFlow 1.3;"},
        {FLOW_REFUSED, "lost: Open vSwitch refused to set up the bridge;"},
        {BARRIER_REPLY "04010014 00000000 0001 0002 04120038 00000000",
         "lost: Open vSwitch refused a request whose answer is awaited;"},
        {"", "lost: Open vSwitch closed the connection;"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig rig;
        rig_open(&rig, "[]");
        bridge_says(&rig, cases[i][0]);
        unlink(rig.bridge_path);
        shutdown(rig.bridge, SHUT_RDWR);
        shutdown(rig.unixctl, SHUT_RDWR);
        switch_read_back(rig.optical);
        event_base_loop(rig.base, EVLOOP_NONBLOCK);
        rig_close(&rig, cases[i][1]);
    }
}

TEST(switch, the_opening_is_repeated_if_the_bridge_hangs_up_on_it)
{
    struct rig rig;
    rig_open(&rig, "[4]");
    struct buffer first = receive(&rig, rig.bridge);
    close(rig.bridge);
    event_base_loop(rig.base, EVLOOP_NONBLOCK);
    rig.bridge = accept(rig.listener, NULL, NULL);
    REQUIRE(rig.bridge >= 0);
    CHECK(was_sent(&rig, rig.bridge, first.data, first.size));
    bridge_says(&rig, "06000008 00000001" BARRIER_REPLY);
    shutdown(rig.bridge, SHUT_RDWR);
    event_base_loop(rig.base, EVLOOP_NONBLOCK);
    buffer_free(&first);
    rig_close(&rig, "4 lit;lost: Open vSwitch closed the connection;");
}

TEST(switch, a_missing_bridge_is_named)
{
    struct failure failure;
    struct event_base *base = event_base_new();
    json_t *config = test_json("{'openflow': '/nonexistent/bridge', 'unixctl': '/nonexistent/u'}");
    CHECK(!switch_open(base, config, &(struct switch_port){.port = 1}, 1, NULL, NULL, &failure));
    CHECK_CONTAINS(failure.text, "/nonexistent/bridge");
    json_decref(config);
    event_base_free(base);
}
