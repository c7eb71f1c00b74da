#include "nodes/core/config.h"

#include "lib/json.h"

#include <stdlib.h>

/* The launcher validated these words, so an unknown one can only be a missing one. */
static int word(const json_t *object, const char *key, const char *const names[])
{
    int index = vocabulary_find(names, json_get_string(object, key));
    return index < 0 ? 0 : index;
}

static void read_bgp_peers(struct node_config *config, const json_t *peers)
{
    config->bgp_peer_count = json_array_size(peers);
    config->bgp_peers = xcalloc(config->bgp_peer_count, sizeof *config->bgp_peers);
    size_t i;
    const json_t *peer;
    json_array_foreach(peers, i, peer)
        config->bgp_peers[i] = (struct bgp_peer_config){
            .address = json_get_ipv4(peer, "address"),
            .local_address = json_get_ipv4(peer, "local_address"),
            .as = json_get_u32(peer, "as"),
        };
}

bool node_config_read(struct node_config *config, json_t *json, struct failure *failure)
{
    const json_t *domain = json_object_get(json, "domain");
    const json_t *settings = json_object_get(json, "settings");
    *config = (struct node_config){
        .name = json_get_string(json, "name"),
        .role = word(json, "role", role_names),
        .address = json_get_ipv4(json, "address"),
        .converts = json_get_bool(json, "converts"),
        .seed = (uint64_t)json_integer_value(json_object_get(json, "seed")),
        .restarts = json_get_u32(json, "restarts"),
        .domain = json_get_string(domain, "name"),
        .model = word(domain, "model", model_names),
        .routing = word(domain, "routing", routing_names),
        .reachability = word(domain, "reachability", reachability_names),
        .layer = &gmpls_layers[word(domain, "switching", switching_names)],
        .as = json_get_u32(domain, "as"),
        .discovery = word(settings, "discovery", discovery_names),
        .time_scale = json_get_number(settings, "time_scale"),
        .slack = MILLISECONDS(json_get_number(json, "slack_ms")),
        .json = json_incref(json),
        .settings = settings,
        .options = json_object_get(json, "options"),
    };
    if (config->time_scale <= 0)
        config->time_scale = 1;
    read_bgp_peers(config, json_object_get(json, "bgp_peers"));
    if (!config->name || !config->address || !config->domain)
        return fail(failure, EXIT_USAGE,
                    "a node's configuration needs a name, an address and a domain");
    return true;
}

void node_config_free(struct node_config *config)
{
    free(config->bgp_peers);
    json_decref(config->json);
}
