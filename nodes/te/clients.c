/*
 * ASON and overlay clients take no part in routing. The cross-connects of a multi-homed one
 * advertise their half of its access links, and from those its own half is made up here.
 */
#include "nodes/te/ted.h"

static void add_link_back(struct ted *wider, const struct ted_link *link)
{
    uint32_t client = link->neighbor;
    struct ted_link back = *link;
    back.router = client;
    back.local_id = link->remote_id;
    back.neighbor = link->router;
    back.remote_id = link->local_id;
    ted_set_router(wider, &(struct ted_router){.address = client, .is_p_node = true});
    ted_set_link(wider, &back);
    ted_set_endpoint(wider, &(struct ted_endpoint){.address = client,
                                                   .router = client,
                                                   .switching = link->switching,
                                                   .encoding = link->encoding});
}

struct ted *ted_with_clients(const struct ted *ted, const uint32_t *clients, size_t count)
{
    struct ted *wider = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!ted_next_endpoint(ted, clients[i], NULL) || ted_find_router(ted, clients[i]))
            continue;
        for (const struct ted_link *link = NULL; (link = ted_next_link(ted, 0, link));) {
            if (link->neighbor != clients[i])
                continue;
            if (!wider) {
                wider = ted_create(NULL, NULL);
                ted_adopt(wider, ted, 0);
            }
            add_link_back(wider, link);
        }
    }
    return wider;
}
