#include "lib/wire/ponni/id.h"

#include "lib/ipv4.h"
#include "lib/random.h"

#include <arpa/inet.h>
#include <endian.h>
#include <stdio.h>
#include <stdlib.h>

#define LOGICAL_HANDLES IPV4(240, 0, 0, 0)

enum {
    IPV4_OFFSET = 12,
    LOGICAL_HANDLE_COUNT = (1 << 28) - 1, /* all of the /4 but the broadcast address */
};

struct ponni_node_id ponni_node_id_make(struct ponni_subnetwork_id subnetwork, uint32_t address)
{
    struct ponni_node_id id = {.level = subnetwork.level, .child_level = PONNI_PHYSICAL};
    uint64_t halves[] = {htobe64(subnetwork.prefix), htobe64(address)};
    memcpy(id.address, halves, sizeof id.address);
    return id;
}

uint32_t ponni_node_address(const struct ponni_node_id *id)
{
    struct cursor bytes = cursor_over(id->address + IPV4_OFFSET, sizeof(uint32_t));
    return cursor_u32(&bytes);
}

struct ponni_subnetwork_id ponni_node_subnetwork(const struct ponni_node_id *id, uint8_t level)
{
    struct cursor bytes = cursor_over(id->address, sizeof id->address);
    uint64_t host_bits = level < PONNI_LEVEL_MAX ? UINT64_MAX >> level : 0;
    return (struct ponni_subnetwork_id){level, cursor_u64(&bytes) & ~host_bits};
}

uint32_t ponni_node_handle(const struct ponni_node_id *id)
{
    if (ponni_node_is_physical(id))
        return ponni_node_address(id);
    uint64_t packed = (uint64_t)id->level << 40 | (uint64_t)id->child_level << 32;
    return LOGICAL_HANDLES + hash_mix(packed | ponni_node_address(id)) % LOGICAL_HANDLE_COUNT;
}

struct ponni_id_text ponni_node_format(const struct ponni_node_id *id)
{
    char address[INET6_ADDRSTRLEN];
    struct ponni_id_text result;
    snprintf(result.text, sizeof result.text, "%u:%u:%s", id->level, id->child_level,
             inet_ntop(AF_INET6, id->address, address, sizeof address));
    return result;
}

struct ponni_id_text ponni_subnetwork_format(struct ponni_subnetwork_id id)
{
    struct ponni_node_id node = ponni_node_id_make(id, 0);
    char address[INET6_ADDRSTRLEN];
    struct ponni_id_text result;
    snprintf(result.text, sizeof result.text, "%s/%u",
             inet_ntop(AF_INET6, node.address, address, sizeof address), id.level);
    return result;
}

bool ponni_subnetwork_parse(const char *text, struct ponni_subnetwork_id *id)
{
    const char *slash = text ? strchr(text, '/') : NULL;
    if (!slash)
        return false;
    char address[INET6_ADDRSTRLEN], *end;
    snprintf(address, sizeof address, "%.*s", (int)(slash - text), text);
    unsigned long level = strtoul(slash + 1, &end, 10);
    struct ponni_node_id node;
    if (*end || level > PONNI_LEVEL_MAX || inet_pton(AF_INET6, address, node.address) != 1)
        return false;
    *id = ponni_node_subnetwork(&node, (uint8_t)level);
    return true;
}
