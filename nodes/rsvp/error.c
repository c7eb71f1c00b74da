/* ERROR_SPEC and PathErr: RFC 3473, sections 4.1, 4.4 and 8.2; RFC 4920, section 6. */
#include "nodes/rsvp/engine.h"

#include <ctype.h>
#include <stdarg.h>

struct problem rsvp_problem_here(const struct rsvp *rsvp, const struct te_link *te_link,
                                 uint8_t code, uint16_t value, const char *format, ...)
{
    struct problem problem = {
        .node = rsvp_self(rsvp),
        .code = code,
        .value = value,
        .place = {rsvp_self(rsvp), te_link ? te_link->id : 0},
    };
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem.text, sizeof problem.text, format, arguments);
    va_end(arguments);
    return problem;
}

struct problem rsvp_problem_read(const struct rsvp *rsvp, const struct rsvp_message *message)
{
    struct rsvp_if_id if_id;
    rsvp_if_id_read(message->error.tlvs, &if_id);
    struct problem problem = {
        .node = message->error.node,
        .code = (uint8_t)(message->error.code ? message->error.code : RSVP_ROUTING_PROBLEM),
        .value = (uint16_t)message->error.value,
        .place = {if_id.router ? if_id.router : message->error.node, if_id.interface},
    };
    if (rsvp_has(message, RSVP_ACCEPTABLE_LABEL_SET))
        problem.acceptable =
            rsvp_label_set_read(message, RSVP_ACCEPTABLE_LABEL_SET, rsvp->node->config.layer);
    if (!if_id.text.left)
        snprintf(problem.text, sizeof problem.text, "%s",
                 rsvp_error_name(problem.code, problem.value));
    for (size_t i = 0; if_id.text.left && i + 1 < sizeof problem.text; i++) {
        uint8_t letter = cursor_u8(&if_id.text);
        problem.text[i] = (char)(isascii(letter) && isprint(letter) ? letter : '?');
    }
    return problem;
}

void rsvp_problem_write(struct draft *draft, const struct rsvp *rsvp, const struct problem *problem,
                        uint8_t flags)
{
    struct rsvp_message *message = &draft->message;
    rsvp_if_id_put(&draft->error,
                   &(struct rsvp_if_id){problem->place.router, problem->place.local_id,
                                        cursor_over(problem->text, strlen(problem->text))});
    message->c_type[RSVP_ERROR_SPEC] = RSVP_C_IF_ID;
    message->error.node = problem->node;
    message->error.flags = flags;
    message->error.code = problem->code;
    message->error.value = problem->value;
    message->error.tlvs = buffer_cursor(&draft->error);
    if (!channel_set_is_empty(&problem->acceptable)) {
        message->c_type[RSVP_ACCEPTABLE_LABEL_SET] = RSVP_C_BASIC;
        message->acceptable_label_set =
            rsvp_label_set_put(&draft->labels, &problem->acceptable, rsvp->node->config.layer);
    }
}

bool rsvp_problem_is_transient(const struct problem *problem)
{
    return problem->code == RSVP_NOTIFY_ERROR || (problem->code == RSVP_ROUTING_PROBLEM &&
                                                  problem->value == RSVP_LABEL_ALLOCATION_FAILURE);
}

void rsvp_error_send(const struct leg *leg, const struct problem *problem, uint8_t flags)
{
    struct draft draft;
    rsvp_draft_begin(&draft, leg, RSVP_PATH_ERR);
    rsvp_problem_write(&draft, leg->connection->rsvp, problem, flags);
    rsvp_delivery_start(leg->neighbor, &draft.message, NULL);
    rsvp_draft_free(&draft);
}

void rsvp_error_refuse(struct neighbor *neighbor, const struct rsvp_message *path,
                       const struct problem *problem, uint8_t flags)
{
    struct draft draft;
    const enum rsvp_object kept[] = {RSVP_SESSION, RSVP_CALL_ID, RSVP_SENDER_TEMPLATE,
                                     RSVP_SENDER_TSPEC, RSVP_UPSTREAM_LABEL};
    rsvp_draft_answer(&draft, neighbor, path, RSVP_PATH_ERR, kept, ARRAY_SIZE(kept));
    rsvp_problem_write(&draft, neighbor->rsvp, problem, flags);
    journal_count(neighbor->rsvp->node, "rsvp.paths_refused", 1);
    rsvp_delivery_start(neighbor, &draft.message, NULL);
    rsvp_draft_free(&draft);
}

void rsvp_error_receive(struct neighbor *neighbor, const struct rsvp_message *error)
{
    struct leg *leg = rsvp_leg_find(neighbor, DOWNSTREAM, error);
    bool removed = error->error.flags & RSVP_PATH_STATE_REMOVED;
    if (!leg)
        return;
    struct port *port = rsvp_port(neighbor->rsvp, leg->data_link);
    if (rsvp_delivery_age(removed ? &port->refused : &port->warned, error) != MESSAGE_NEW ||
        (removed && rsvp_delivery_age(&leg->heard, error) != MESSAGE_NEW))
        return;
    struct connection *connection = leg->connection;
    struct problem problem = rsvp_problem_read(neighbor->rsvp, error);
    rsvp_outage_note(neighbor->rsvp, &problem);
    if (removed || !leg->reserved) {
        rsvp_connection_lose_leg(leg, &problem, !removed);
        rsvp_connection_advance(connection);
        return;
    }
    /* RFC 2205, section 3.1.7: it goes to the source, and changes no state on its way. */
    rsvp_journal(connection, "path-error", &problem, NULL);
    LEG_FOREACH(arriving, connection, UPSTREAM)
        rsvp_error_send(arriving, &problem, 0);
}
