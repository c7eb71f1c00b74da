/* The file is one that pcapng.c wrote on this host, so its numbers are in the host's order. */
#include "pcap-tools/wireshark/follow.h"

#include "pcap-tools/pcapng.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CHUNK_SIZE = 1 << 16,
    BLOCK_HEAD = 8,      /* type and length */
    INTERFACE_FIXED = 8, /* link type and snapshot length; its name is the first option */
};

#define LEFT_OUT UINT32_MAX

struct follower {
    int fd;
    const json_t *links;
    struct buffer unread;
    uint32_t *numbers; /* in the stream, of each of the file's interfaces; or LEFT_OUT */
    size_t interface_count, interface_capacity;
    uint32_t kept_count;
};

struct follower *follower_open(const char *path, const json_t *links, struct failure *failure)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        fail_errno(failure, EXIT_USAGE, "cannot read %s", path);
        return NULL;
    }
    return xmemdup(&(struct follower){.fd = fd, .links = links}, sizeof(struct follower));
}

void follower_close(struct follower *follower)
{
    if (!follower)
        return;
    close(follower->fd);
    buffer_free(&follower->unread);
    free(follower->numbers);
    free(follower);
}

static bool note_interface(struct follower *follower, struct cursor body)
{
    uint16_t option[2];
    cursor_skip(&body, INTERFACE_FIXED);
    cursor_copy(&body, option, sizeof option);
    struct cursor name = cursor_take(&body, option[1]);
    const uint8_t *space = memchr(name.data, ' ', name.left);
    size_t length = space ? (size_t)(space - name.data) : name.left;
    bool kept =
        !follower->links || json_object_getn(follower->links, (const char *)name.data, length);

    follower->numbers = xgrow(follower->numbers, follower->interface_count,
                              &follower->interface_capacity, sizeof *follower->numbers);
    follower->numbers[follower->interface_count++] = kept ? follower->kept_count++ : LEFT_OUT;
    return kept;
}

static void pass_packet(const struct follower *follower, struct cursor block, struct buffer *out)
{
    struct cursor head = cursor_take(&block, BLOCK_HEAD);
    uint32_t interface;
    cursor_copy(&block, &interface, sizeof interface);
    if (interface >= follower->interface_count || follower->numbers[interface] == LEFT_OUT)
        return;
    buffer_put(out, head.data, head.left);
    buffer_put(out, &follower->numbers[interface], sizeof interface);
    buffer_put(out, block.data, block.left);
}

/* False if the next block is not whole yet. */
static bool pass_block(struct follower *follower, struct cursor *unread, struct buffer *out)
{
    struct {
        uint32_t type, length;
    } head;
    struct cursor body = *unread;
    cursor_copy(&body, &head, sizeof head);
    if (head.length < BLOCK_HEAD || head.length > unread->left)
        return false;
    struct cursor block = cursor_take(unread, head.length);
    if (head.type == PCAPNG_ENHANCED_PACKET)
        pass_packet(follower, block, out);
    else if (head.type != PCAPNG_INTERFACE || note_interface(follower, body))
        buffer_put(out, block.data, block.left);
    return true;
}

bool follower_read(struct follower *follower, struct buffer *out)
{
    uint8_t chunk[CHUNK_SIZE];
    ssize_t size = read(follower->fd, chunk, sizeof chunk);
    if (size <= 0)
        return false;
    buffer_put(&follower->unread, chunk, (size_t)size);
    struct cursor unread = buffer_cursor(&follower->unread);
    while (pass_block(follower, &unread, out))
        continue;
    buffer_consume(&follower->unread, follower->unread.size - unread.left);
    return true;
}
