/* Control channel management: RFC 4204, sections 3 and 11.1. */
#include "nodes/lmp/engine.h"

#include <netinet/in.h>

#define HELLO_INTERVAL SECONDS(2)
/* Whatever the time scale, a node that waits for the processor is not dead. */
#define HELLO_INTERVAL_MIN MILLISECONDS(10)
#define HELLO_DEAD_INTERVAL_MIN SECONDS(1)

#define CONFIG_PAUSE_MAX SECONDS(1)
#define HELLO_PAUSE_MAX MILLISECONDS(150)

enum {
    PROBES_MAX = 10
};

/* Section 11.1.2. */
enum event {
    EV_BRING_UP,
    EV_CONF_DONE,
    EV_CONF_ERR,
    EV_NEW_CONF_OK,
    EV_NEW_CONF_ERR,
    EV_CONTEN_WIN,
    EV_CONTEN_LOST_OK,
    EV_CONTEN_LOST_ERR,
    EV_NBR_GOES_DN,
    EV_HELLO_RCVD,
    EV_HOLD_TIMER,
    EV_CONF_RET,
    EV_HELLO_RET,
    EVENT_COUNT,
};

static void send_to(struct lmp_control_channel *channel, uint32_t destination,
                    struct lmp_message *message)
{
    message->local_ccid = channel->interface->id;
    message->local_node = channel->lmp->node->config.address;
    message->flags |= lmp_control_channel_flags(channel);
    lmp_send_by(channel->lmp,
                (struct datagram){.interface = channel->interface->id, .destination = destination},
                message);
}

/* Where the lab gives only one of the two intervals, the other follows from it. */
static usec_t own_hello_interval(const struct node *node)
{
    const usec_t *timers = node->config.timers;
    if (timers[TIMER_LMP_HELLO])
        return timers[TIMER_LMP_HELLO];
    return timers[TIMER_LMP_DEAD] ? timers[TIMER_LMP_DEAD] / LMP_HELLOS_PER_DEAD_INTERVAL
                                  : HELLO_INTERVAL;
}

static usec_t own_dead_interval(const struct node *node)
{
    usec_t given = node->config.timers[TIMER_LMP_DEAD];
    return given ? given : LMP_HELLOS_PER_DEAD_INTERVAL * own_hello_interval(node);
}

static void propose_own_timers(const struct node *node, uint32_t *hello, uint32_t *dead)
{
    usec_t given = node->config.timers[TIMER_LMP_DEAD];
    usec_t least = given ? MIN(given, HELLO_DEAD_INTERVAL_MIN) : HELLO_DEAD_INTERVAL_MIN;
    usec_t hello_time = node_scaled(node, own_hello_interval(node));
    *dead = lmp_milliseconds(MAX(node_scaled(node, own_dead_interval(node)), least));
    *hello = lmp_milliseconds(MAX(hello_time, HELLO_INTERVAL_MIN));
    /* A slow clock may have driven the dead interval to the most that its field holds. */
    if (hello_time > own_hello_interval(node))
        *hello =
            MIN(*hello, (uint32_t)(*dead * own_hello_interval(node) / own_dead_interval(node)));
}

static void send_config(struct lmp_control_channel *channel)
{
    send_to(channel, channel->remote_address ? channel->remote_address : INADDR_ALLHOSTS_GROUP,
            &(struct lmp_message){.type = LMP_CONFIG,
                                  .id = channel->config_id,
                                  .hello_interval = channel->hello_interval,
                                  .hello_dead_interval = channel->dead_interval});
}

/* A RcvSeqNum of 0 says that no Hello has come, and the neighbour then sends one at once. */
static void send_hello_with(struct lmp_control_channel *channel, uint32_t rcv_sequence,
                            uint8_t flags)
{
    send_to(channel, channel->remote_address,
            &(struct lmp_message){.type = LMP_HELLO,
                                  .flags = flags,
                                  .tx_sequence = channel->tx_sequence,
                                  .rcv_sequence = rcv_sequence});
}

static void send_periodic_hello(struct lmp_control_channel *channel)
{
    if (channel->echoed)
        channel->tx_sequence = channel->tx_sequence == UINT32_MAX ? 2 : channel->tx_sequence + 1;
    channel->echoed = false;
    /* A run of losses may pass for a dead channel, so a neighbour that is overdue is asked. */
    usec_t left = channel->hold.due - node_now(channel->lmp->node);
    bool is_overdue =
        timer_running(&channel->hold) && left < MILLISECONDS(channel->dead_interval) / 2;
    send_hello_with(channel, is_overdue ? 0 : channel->rcv_sequence, 0);
    timer_start(&channel->hello,
                node_until_beat(channel->lmp->node, MILLISECONDS(channel->hello_interval)));
}

static void restart_hold_timer(struct lmp_control_channel *channel)
{
    timer_start(&channel->hold,
                MILLISECONDS(channel->dead_interval) + channel->lmp->node->config.slack);
}

static void stop_timers(struct lmp_control_channel *channel)
{
    channel->probing = false;
    retransmit_stop(&channel->repeat);
    timer_stop(&channel->hello);
    timer_stop(&channel->hold);
}

static void negotiate(struct lmp_control_channel *channel)
{
    stop_timers(channel);
    channel->config_id = lmp_new_id(channel->lmp);
    send_config(channel);
    retransmit_start(&channel->repeat, lmp_patience(channel->neighbor), CONFIG_PAUSE_MAX);
}

static void begin_hellos(struct lmp_control_channel *channel)
{
    stop_timers(channel);
    channel->rcv_sequence = 0;
    send_periodic_hello(channel);
    restart_hold_timer(channel);
    retransmit_start(&channel->repeat, lmp_patience(channel->neighbor), CONFIG_PAUSE_MAX);
}

static void keep_alive(struct lmp_control_channel *channel)
{
    retransmit_stop(&channel->repeat);
    restart_hold_timer(channel);
    interface_note_heard(channel->lmp->node, channel->interface);
    if (channel->probing)
        lmp_review_soon(channel->lmp);
    channel->probing = false;
}

/* The channel is tried again when the hold timer expires. */
static void rest(struct lmp_control_channel *channel)
{
    stop_timers(channel);
    const struct node *node = channel->lmp->node;
    timer_start(&channel->hold, node_scaled(node, own_dead_interval(node)));
}

static void follow_down(struct lmp_control_channel *channel)
{
    send_hello_with(channel, channel->rcv_sequence, LMP_FLAG_CONTROL_CHANNEL_DOWN);
    rest(channel);
}

/* Figure 3. A node that wins the contention sends again at once: its rival has just appeared. */
static const struct transition {
    void (*action)(struct lmp_control_channel *channel);
    enum lmp_control_channel_state next;
} transitions[CHANNEL_UP + 1][EVENT_COUNT] = {
    [CHANNEL_DOWN][EV_BRING_UP] = {negotiate, CHANNEL_CONF_SND},
    [CHANNEL_DOWN][EV_HOLD_TIMER] = {negotiate, CHANNEL_CONF_SND},
    [CHANNEL_DOWN][EV_NEW_CONF_OK] = {begin_hellos, CHANNEL_ACTIVE},

    [CHANNEL_CONF_SND][EV_CONF_DONE] = {begin_hellos, CHANNEL_ACTIVE},
    [CHANNEL_CONF_SND][EV_CONF_ERR] = {negotiate, CHANNEL_CONF_SND},
    [CHANNEL_CONF_SND][EV_CONTEN_WIN] = {send_config, CHANNEL_CONF_SND},
    [CHANNEL_CONF_SND][EV_CONTEN_LOST_OK] = {begin_hellos, CHANNEL_ACTIVE},
    [CHANNEL_CONF_SND][EV_CONTEN_LOST_ERR] = {rest, CHANNEL_CONF_RCV},
    [CHANNEL_CONF_SND][EV_CONF_RET] = {send_config, CHANNEL_CONF_SND},

    [CHANNEL_CONF_RCV][EV_NEW_CONF_OK] = {begin_hellos, CHANNEL_ACTIVE},
    [CHANNEL_CONF_RCV][EV_HOLD_TIMER] = {negotiate, CHANNEL_CONF_SND},

    [CHANNEL_ACTIVE][EV_NEW_CONF_OK] = {begin_hellos, CHANNEL_ACTIVE},
    [CHANNEL_ACTIVE][EV_NEW_CONF_ERR] = {rest, CHANNEL_CONF_RCV},
    [CHANNEL_ACTIVE][EV_NBR_GOES_DN] = {follow_down, CHANNEL_DOWN},
    [CHANNEL_ACTIVE][EV_HELLO_RCVD] = {keep_alive, CHANNEL_UP},
    [CHANNEL_ACTIVE][EV_HOLD_TIMER] = {negotiate, CHANNEL_CONF_SND},
    [CHANNEL_ACTIVE][EV_HELLO_RET] = {send_periodic_hello, CHANNEL_ACTIVE},

    [CHANNEL_UP][EV_NEW_CONF_OK] = {begin_hellos, CHANNEL_ACTIVE},
    [CHANNEL_UP][EV_NEW_CONF_ERR] = {rest, CHANNEL_CONF_RCV},
    [CHANNEL_UP][EV_NBR_GOES_DN] = {follow_down, CHANNEL_DOWN},
    [CHANNEL_UP][EV_HELLO_RCVD] = {keep_alive, CHANNEL_UP},
    [CHANNEL_UP][EV_HOLD_TIMER] = {negotiate, CHANNEL_CONF_SND},
    [CHANNEL_UP][EV_HELLO_RET] = {send_periodic_hello, CHANNEL_UP},
};

static void change_state(struct lmp_control_channel *channel, enum lmp_control_channel_state state)
{
    bool was_up = channel->state == CHANNEL_UP, up = state == CHANNEL_UP;
    channel->state = state;
    if (up == was_up)
        return;
    if (up)
        lmp_neighbor_channel_up(channel);
    else
        lmp_neighbor_channel_down(channel);
    interface_learn(channel->lmp->node, channel->interface, up, channel->neighbor->address,
                    channel->remote_address);
}

static void handle(struct lmp_control_channel *channel, enum event event)
{
    const struct transition *transition = &transitions[channel->state][event];
    if (!transition->action)
        return;
    transition->action(channel);
    change_state(channel, transition->next);
}

static void reject(struct lmp_control_channel *channel, uint32_t source,
                   const struct lmp_message *message, const char *reason)
{
    journal_reject(channel->lmp->node, "lmp.rejected", source, "LMP %s on %s: %s",
                   lmp_type_name(message->type), channel->interface->name, reason);
}

/* Two zeros would turn the keep-alive off (section 3.2.1), but nothing else watches an IPCC. */
static bool timers_acceptable(const struct lmp_message *message)
{
    if (!lmp_has(message, LMP_HELLO_CONFIG) || message->foreign)
        return false;
    return MILLISECONDS(message->hello_interval) >= HELLO_INTERVAL_MIN &&
           message->hello_dead_interval > message->hello_interval;
}

static void adopt_timers(struct lmp_control_channel *channel, const struct lmp_message *message)
{
    channel->hello_interval = message->hello_interval;
    channel->dead_interval = message->hello_dead_interval;
}

static void meet(struct lmp_control_channel *channel, uint32_t source,
                 const struct lmp_message *message)
{
    if (channel->state == CHANNEL_UP)
        change_state(channel, CHANNEL_ACTIVE);
    channel->neighbor = lmp_neighbor_get(channel->lmp, message->local_node);
    lmp_neighbors_prune(channel->lmp);
    channel->remote_address = source;
    channel->remote_ccid = message->local_ccid;
    channel->remote_restarted = message->flags & LMP_FLAG_RESTART;
}

static void answer_config(struct lmp_control_channel *channel, uint32_t source,
                          const struct lmp_message *config)
{
    struct lmp_message answer = {
        .type = timers_acceptable(config) ? LMP_CONFIG_ACK : LMP_CONFIG_NACK,
        .remote_ccid = config->local_ccid,
        .remote_node = config->local_node,
        .acknowledged_id = config->id,
        .foreign = config->foreign,
        .foreign_object = config->foreign_object,
        .fixed = config->fixed,
        .hello_interval = config->hello_interval,
        .hello_dead_interval = config->hello_dead_interval,
    };
    /* Section 12.3.3: timers that are not negotiable go back as they came. */
    if (!config->fixed)
        propose_own_timers(channel->lmp->node, &answer.hello_interval, &answer.hello_dead_interval);
    send_to(channel, source, &answer);
}

static void receive_config(struct lmp_control_channel *channel, uint32_t source,
                           const struct lmp_message *config)
{
    bool contention = channel->state == CHANNEL_CONF_SND;
    bool known = channel->state >= CHANNEL_ACTIVE && channel->remote_config_id &&
                 config->local_node == channel->neighbor->address;
    if (known && config->id == channel->remote_config_id) {
        answer_config(channel, source, config);
        return;
    }
    if (known && lmp_precedes(config->id, channel->remote_config_id) &&
        !(config->flags & LMP_FLAG_RESTART))
        return;

    channel->remote_config_id = config->id;
    if (contention && channel->lmp->node->config.address > config->local_node) {
        handle(channel, EV_CONTEN_WIN);
        return;
    }
    answer_config(channel, source, config);
    if (!timers_acceptable(config)) {
        reject(channel, source, config, "its CONFIG object is unacceptable");
        handle(channel, contention ? EV_CONTEN_LOST_ERR : EV_NEW_CONF_ERR);
        return;
    }
    meet(channel, source, config);
    adopt_timers(channel, config);
    handle(channel, contention ? EV_CONTEN_LOST_OK : EV_NEW_CONF_OK);
}

static void receive_config_answer(struct lmp_control_channel *channel, uint32_t source,
                                  const struct lmp_message *answer)
{
    if (channel->state != CHANNEL_CONF_SND || answer->acknowledged_id != channel->config_id ||
        answer->remote_ccid != channel->interface->id)
        return;
    if (answer->type == LMP_CONFIG_ACK) {
        meet(channel, source, answer);
        handle(channel, EV_CONF_DONE);
    } else if (timers_acceptable(answer) &&
               (answer->hello_interval != channel->hello_interval ||
                answer->hello_dead_interval != channel->dead_interval)) {
        adopt_timers(channel, answer);
        handle(channel, EV_CONF_ERR);
    } else {
        reject(channel, source, answer, "it offers no timers that would do");
    }
}

static void receive_hello(struct lmp_control_channel *channel, const struct lmp_message *hello)
{
    /* evSeqNumErr, which changes nothing. */
    if (hello->tx_sequence == 0 ||
        (channel->rcv_sequence && lmp_precedes(hello->tx_sequence, channel->rcv_sequence)))
        return;
    channel->rcv_sequence = hello->tx_sequence;
    if (hello->rcv_sequence == channel->tx_sequence) {
        channel->echoed = true;
        channel->restarted = false;
    }
    if (hello->rcv_sequence == 0)
        send_hello_with(channel, channel->rcv_sequence, 0);
    handle(channel, EV_HELLO_RCVD);
}

void lmp_control_channel_receive(struct lmp_control_channel *channel, uint32_t source,
                                 const struct lmp_message *message)
{
    bool from_neighbor = channel->state >= CHANNEL_ACTIVE && source == channel->remote_address;
    if (message->flags & LMP_FLAG_CONTROL_CHANNEL_DOWN) {
        if (from_neighbor)
            handle(channel, EV_NBR_GOES_DN);
    } else if (message->type == LMP_HELLO) {
        if (from_neighbor && message->local_ccid == channel->remote_ccid)
            receive_hello(channel, message);
    } else if (!message->local_ccid || !message->local_node ||
               message->foreign & ~LMP_WITH(LMP_HELLO_CONFIG)) {
        reject(channel, source, message, "it does not identify its sender");
    } else if (message->local_node == channel->lmp->node->config.address) {
        reject(channel, source, message, "its Node_Id is this node's own");
    } else if (message->type == LMP_CONFIG) {
        receive_config(channel, source, message);
    } else {
        receive_config_answer(channel, source, message);
    }
}

void lmp_control_channel_doubt(struct lmp_control_channel *channel)
{
    if (channel->state != CHANNEL_UP)
        return;
    channel->interface->in_doubt = true;
    send_hello_with(channel, 0, 0);
}

void lmp_control_channel_hurry(struct lmp_control_channel *channel)
{
    if (channel->state != CHANNEL_CONF_SND)
        return;
    send_config(channel);
    retransmit_start(&channel->repeat, lmp_patience(channel->neighbor), CONFIG_PAUSE_MAX);
}

void lmp_control_channel_probe(struct lmp_control_channel *channel)
{
    if (channel->state != CHANNEL_UP || channel->probing)
        return;
    channel->probing = true;
    send_hello_with(channel, 0, 0);
    retransmit_start(&channel->repeat, lmp_patience(channel->neighbor), HELLO_PAUSE_MAX);
}

static void repeat_expired(void *context)
{
    struct lmp_control_channel *channel = context;
    if (channel->state == CHANNEL_CONF_SND)
        handle(channel, EV_CONF_RET);
    else if (channel->probing && channel->repeat.count > PROBES_MAX)
        handle(channel, EV_HOLD_TIMER);
    else
        send_hello_with(channel, 0, 0);
}

static void hello_expired(void *context)
{
    handle(context, EV_HELLO_RET);
}

static void hold_expired(void *context)
{
    handle(context, EV_HOLD_TIMER);
}

void lmp_control_channel_init(struct lmp_control_channel *channel, struct lmp *lmp,
                              struct interface *interface)
{
    struct node *node = lmp->node;
    *channel = (struct lmp_control_channel){
        .lmp = lmp, .interface = interface, .tx_sequence = 1, .restarted = node->config.restarts};
    propose_own_timers(node, &channel->hello_interval, &channel->dead_interval);
    retransmit_init(&channel->repeat, node->platform->timers, repeat_expired, channel);
    node_timer_init(node, &channel->hello, hello_expired, channel);
    node_timer_init(node, &channel->hold, hold_expired, channel);
}

void lmp_control_channel_start(struct lmp_control_channel *channel)
{
    handle(channel, EV_BRING_UP);
}
