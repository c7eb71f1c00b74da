/* How a connection lets go of its LSPs. */
#include "nodes/rsvp/connection/private.h"

/*
 * The port is free for the next call at once. Its disconnection is staged here, so the switch
 * hears of that no later than of the next call's connection.
 */
void rsvp_connection_close_lsp(struct lsp_state *lsp, const struct error_spec *error, bool tell)
{
    struct connection *connection = rsvp_connection_of(lsp);
    struct data_link *data_link = lsp->data_link;
    if (tell && lsp->direction == UPSTREAM)
        rsvp_lsp_send_path_error(lsp, error, RSVP_PATH_STATE_REMOVED);
    else if (tell)
        rsvp_lsp_send_path_tear(lsp);
    rsvp_route_note_closing(&connection->query, lsp);
    rsvp_lsp_free(lsp);
    rsvp_switching_update(connection);
    if (!rsvp_table_lsp(connection->group.table, data_link, 0))
        data_link_release(connection->group.node, data_link);
    PEER_FOREACH(at, connection)
        if (at != connection)
            rsvp_review_soon(&at->group);
}

void rsvp_connection_tear_downstream(struct connection *connection)
{
    for (struct lsp_state *lsp; (lsp = rsvp_group_lsp(&connection->group, DOWNSTREAM));)
        rsvp_connection_close_lsp(lsp, NULL, true);
}

void rsvp_connection_stop(struct connection *connection)
{
    rsvp_connection_event(connection, CONNECTION_LOSES_LSP, NULL);
    rsvp_connection_tear_downstream(connection);
}

void rsvp_connection_release(struct connection *connection, const struct error_spec *error)
{
    if (connection->state == CONNECTION_RELEASED)
        return;
    struct stale_cross_connect *stale = connection->stale;
    connection->stale = NULL;
    /* The owners of a stale cross-connect go together, and the last forgets it. */
    PEER_FOREACH(at, connection) {
        if (stale && at->stale == stale) {
            rsvp_connection_release(at, error);
            stale = NULL;
        }
    }
    if (stale)
        stale_hand_over(connection->group.node, stale);
    for (struct lsp_state *lsp; (lsp = rsvp_group_lsp(&connection->group, UPSTREAM));)
        rsvp_connection_close_lsp(lsp, error, error != NULL);
    rsvp_connection_tear_downstream(connection);
    rsvp_switching_unwire(connection);
    fabric_commit(connection->group.node, &connection->own->commit);
    timer_stop(&connection->group.review);
    rsvp_connection_event(connection, CONNECTION_GOES, error);
}
