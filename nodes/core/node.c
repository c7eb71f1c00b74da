#include "nodes/core/node.h"

#include <netinet/in.h>
#include <netinet/ip.h>

static void start(struct node *node)
{
    node->started = true;
    for (size_t i = 0; i < node->engine_count; i++)
        if (node->engines[i].protocol->start)
            node->engines[i].protocol->start(node->engines[i].state);
    requests_resume(node);
    status_note_activity(node);
}

static void create_engines(struct node *node)
{
    size_t capacity = 0;
    for (const struct protocol *const *protocol = node_protocols; *protocol; protocol++) {
        if ((*protocol)->wanted && !(*protocol)->wanted(&node->config))
            continue;
        void *state = (*protocol)->create(node);
        node->engines = xgrow(node->engines, node->engine_count, &capacity, sizeof *node->engines);
        node->engines[node->engine_count++] = (struct engine){*protocol, state};
    }
}

struct node *node_create(json_t *config, struct platform *platform, struct failure *failure)
{
    struct node *node = xcalloc(1, sizeof *node);
    node->platform = platform;
    if (!node_config_read(&node->config, config, failure) ||
        !links_read(&node->links, config, failure)) {
        node_destroy(node);
        return NULL;
    }
    node->random.state = node->config.seed + hash_mix(node->config.restarts);
    status_watch_init(node);
    call_parts_init(node);
    node->optics = optics_create(node);
    node->fabric = fabric_create(node, start);
    create_engines(node);
    /* What the node has made its own tables of need not take up memory twice. */
    json_object_del(config, "fibres");
    json_object_del(config, "interfaces");
    json_object_del(config, "terminals");
    journal_log(node, "%s, %s, is starting", node->config.name, IPV4_TEXT(node->config.address));
    return node;
}

void node_destroy(struct node *node)
{
    if (!node)
        return;
    timer_queue_stop_all(node->platform->timers);
    optics_destroy(node->optics);
    while (node->engine_count) {
        const struct engine *engine = &node->engines[--node->engine_count];
        engine->protocol->destroy(engine->state);
    }
    free(node->engines);
    while (node->stale) {
        struct stale_cross_connect *stale = node->stale;
        node->stale = stale->next;
        free(stale);
    }
    fabric_destroy(node->fabric);
    free(node->journal.counters);
    requests_free(node);
    held_calls_free(node);
    links_free(&node->links);
    node_config_free(&node->config);
    free(node);
}

const struct engine *node_listener(const struct node *node, uint8_t ip_protocol, uint16_t port)
{
    for (size_t i = 0; i < node->engine_count; i++) {
        const struct protocol *protocol = node->engines[i].protocol;
        if (protocol->ip_protocol == ip_protocol && protocol->port == port)
            return &node->engines[i];
    }
    return NULL;
}

void node_receive(struct node *node, const struct datagram *datagram)
{
    const struct engine *engine = node_listener(node, datagram->ip_protocol, datagram->udp_port);
    if (!node->started || !engine || !engine->protocol->receive)
        return;
    struct interface *interface = interface_find(node, datagram->interface);
    if (interface && interface->is_manual)
        interface_note_heard(node, interface);
    engine->protocol->receive(engine->state, datagram);
    status_note_activity(node);
}

bool node_accept(struct node *node, uint16_t port, struct stream *stream)
{
    const struct engine *engine = node_listener(node, IPPROTO_TCP, port);
    return node->started && engine && engine->protocol->accept(engine->state, stream);
}

void *node_engine(const struct node *node, const struct protocol *protocol)
{
    for (size_t i = 0; i < node->engine_count; i++)
        if (node->engines[i].protocol == protocol)
            return node->engines[i].state;
    return NULL;
}

void node_notify(struct node *node, const struct notice *notice)
{
    /* Lasers blink during periodic verification, which is no change to what the node knows. */
    if (notice->kind != NOTICE_LIGHT)
        status_note_change(node);
    call_parts_note(node, notice);
    for (size_t i = 0; i < node->engine_count; i++)
        if (node->engines[i].protocol->notice)
            node->engines[i].protocol->notice(node->engines[i].state, notice);
}

void node_send(struct node *node, const struct datagram *datagram)
{
    struct datagram complete = *datagram;
    const struct interface *interface = interface_find(node, datagram->interface);
    if (!complete.source)
        complete.source = interface ? interface->address : node->config.address;
    if (!complete.ttl)
        complete.ttl = datagram->interface || datagram->port ? 1 : IPDEFTTL;
    node->platform->send(node->platform, &complete);
}

usec_t node_scaled(const struct node *node, usec_t interval)
{
    return MAX((usec_t)((double)interval / node->config.settings.time_scale), 1);
}

usec_t node_jittered(struct node *node, usec_t interval)
{
    return interval - (usec_t)random_below(&node->random, (uint64_t)interval / 4);
}

usec_t node_until_beat(const struct node *node, usec_t interval)
{
    return interval - node_now(node) % interval;
}
