/*
 * libpcap reads pcapng, but hides which interface a packet is from and what the addresses are
 * called, and refuses a file whose interfaces differ. So the blocks pass through here on their way
 * to it: those facts are noted, and every interface is made to look like the first.
 */
#include "pcap-tools/trace/reader.h"

#include "pcap-tools/pcapng.h"

#include <byteswap.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/param.h>
#include <uthash.h>

enum {
    BLOCK_HEAD = 12, /* type, length, and a section's byte-order magic */
    BLOCK_MAX = 16 << 20,
    OBSOLETE_PACKET = 2,
    SIMPLE_PACKET = 3,
    PLAIN_CHUNK = 1 << 16,
    LINKS_MAX = 1 << 16,
    NAMES_MAX = 1 << 18,
    TEXT_MAX = 200,
};

struct name {
    uint32_t address;
    char *text;
    UT_hash_handle hh;
};

struct packet_note {
    uint32_t link;
    struct frame_fate fate;
};

struct blocks {
    struct input *input;
    enum {
        FORMAT_UNKNOWN,
        FORMAT_PCAPNG,
        FORMAT_OTHER
    } format;
    bool little_endian;
    struct buffer block;
    size_t served;

    struct capture_link *links;
    size_t link_count, link_capacity, section_start;
    uint8_t first_link[8];
    struct name *names;

    bool is_growing; /* so no block is read before libpcap needs it: it may not be whole yet */

    /* A struct packet_note for each packet that libpcap has buffered. */
    struct buffer pending;
    size_t taken; /* bytes at its start whose packets it has given out */
};

static uint16_t read_u16(const struct blocks *blocks, struct cursor *cursor)
{
    uint16_t value = cursor_u16(cursor);
    return blocks->little_endian ? bswap_16(value) : value;
}

static uint32_t read_u32(const struct blocks *blocks, struct cursor *cursor)
{
    uint32_t value = cursor_u32(cursor);
    return blocks->little_endian ? bswap_32(value) : value;
}

/* Options and name records have one shape. False at the end of the list. */
static bool next_item(const struct blocks *blocks, struct cursor *list, uint16_t *code,
                      struct cursor *value)
{
    *code = read_u16(blocks, list);
    size_t size = read_u16(blocks, list);
    *value = cursor_take(list, size);
    cursor_skip(list, -size % 4);
    return *code != 0 && !value->overrun;
}

static char *printable(struct cursor bytes)
{
    if (bytes.left)
        bytes.left = strnlen((const char *)bytes.data, MIN(bytes.left, TEXT_MAX));
    json_t *text = dissect_text(bytes);
    char *copy = xstrdup(json_string_value(text));
    json_decref(text);
    return copy;
}

static void note_interface(struct blocks *blocks, struct cursor body)
{
    if (body.left < sizeof blocks->first_link || blocks->link_count == LINKS_MAX)
        return;
    uint8_t *fixed = blocks->block.data + (body.data - blocks->block.data);
    struct capture_link link = {.type = read_u16(blocks, &body)};
    cursor_skip(&body, 6);
    uint16_t code;
    for (struct cursor value; next_item(blocks, &body, &code, &value);)
        if (code == PCAPNG_OPTION_IF_NAME && !link.name)
            link.name = printable(value);
    if (blocks->link_count == 0)
        memcpy(blocks->first_link, fixed, 2); /* the snapshot length stays 0: no limit */
    memcpy(fixed, blocks->first_link, sizeof blocks->first_link);
    blocks->links = xgrow(blocks->links, blocks->link_count, &blocks->link_capacity, sizeof link);
    blocks->links[blocks->link_count++] = link;
}

static void note_names(struct blocks *blocks, struct cursor body)
{
    uint16_t code;
    for (struct cursor value; next_item(blocks, &body, &code, &value);) {
        uint32_t address = cursor_u32(&value);
        if (code != PCAPNG_RECORD_IPV4 || value.left < 2 || blocks_name_of(blocks, address) ||
            HASH_COUNT(blocks->names) >= NAMES_MAX)
            continue;
        struct name *name = xcalloc(1, sizeof *name);
        name->address = address;
        name->text = printable(value);
        HASH_ADD(hh, blocks->names, address, sizeof address, name);
    }
}

/* `body` is an Enhanced Packet Block's, after its interface. */
static struct frame_fate read_fate(const struct blocks *blocks, struct cursor body)
{
    struct frame_fate fate = {0};
    cursor_skip(&body, sizeof(uint64_t));
    size_t captured = read_u32(blocks, &body);
    cursor_skip(&body, sizeof(uint32_t) + captured + -captured % 4);
    uint16_t code;
    for (struct cursor value; body.left && !fate.fate && next_item(blocks, &body, &code, &value);)
        if (code == PCAPNG_OPTION_COMMENT)
            fate = fate_from_comment(value);
    return fate;
}

static void note_block(struct blocks *blocks, uint32_t type, struct cursor body)
{
    struct packet_note note = {.link = (uint32_t)blocks->section_start};
    switch (type) {
    case PCAPNG_SECTION_HEADER:
        blocks->section_start = blocks->link_count;
        return;
    case PCAPNG_INTERFACE:
        note_interface(blocks, body);
        return;
    case PCAPNG_NAME_RESOLUTION:
        note_names(blocks, body);
        return;
    case PCAPNG_ENHANCED_PACKET:
        note.link += read_u32(blocks, &body);
        note.fate = read_fate(blocks, body);
        break;
    case OBSOLETE_PACKET:
        note.link += read_u16(blocks, &body);
        break;
    case SIMPLE_PACKET:
        break;
    default:
        return;
    }
    buffer_put(&blocks->pending, &note, sizeof note);
}

static bool fill(struct blocks *blocks, size_t size)
{
    size_t start = blocks->block.size;
    buffer_put_zeros(&blocks->block, size);
    blocks->block.size = start + input_read(blocks->input, blocks->block.data + start, size);
    return blocks->block.size == start + size;
}

/* Whatever is wrong with a block, libpcap gets it as it is and says so. */
static void load_block(struct blocks *blocks)
{
    blocks->block.size = blocks->served = 0;
    if (!fill(blocks, blocks->format == FORMAT_OTHER ? PLAIN_CHUNK : BLOCK_HEAD) ||
        blocks->format == FORMAT_OTHER)
        return;
    struct cursor head = buffer_cursor(&blocks->block), rest = head;
    uint32_t type = read_u32(blocks, &head);
    if (type == PCAPNG_SECTION_HEADER) {
        cursor_skip(&rest, 8);
        blocks->little_endian = cursor_u32(&rest) != PCAPNG_BYTE_ORDER_MAGIC;
        blocks->format = FORMAT_PCAPNG;
    }
    uint32_t length = read_u32(blocks, &head);
    if (blocks->format != FORMAT_PCAPNG || length < BLOCK_HEAD || length > BLOCK_MAX) {
        blocks->format = FORMAT_OTHER;
    } else if (fill(blocks, length - BLOCK_HEAD)) {
        rest = buffer_cursor(&blocks->block);
        cursor_skip(&rest, 8);
        note_block(blocks, type, cursor_take(&rest, length - BLOCK_HEAD));
    }
}

static ssize_t serve(void *cookie, char *to, size_t size)
{
    struct blocks *blocks = cookie;
    size_t filled = 0;
    buffer_consume(&blocks->pending, blocks->taken);
    blocks->taken = 0;
    do {
        if (blocks->served == blocks->block.size)
            load_block(blocks);
        size_t part = MIN(size - filled, blocks->block.size - blocks->served);
        memcpy(to + filled, blocks->block.data + blocks->served, part);
        blocks->served += part;
        filled += part;
    } while (filled < size && blocks->block.size && !blocks->is_growing);
    return (ssize_t)filled;
}

struct blocks *blocks_open(struct input *input, bool is_growing, FILE **file)
{
    struct blocks *blocks = xcalloc(1, sizeof *blocks);
    blocks->input = input;
    blocks->is_growing = is_growing;
    *file = fopencookie(blocks, "r", (cookie_io_functions_t){.read = serve});
    __fsetlocking(*file, FSETLOCKING_BYCALLER);
    return blocks;
}

const struct capture_link *blocks_next_packet(struct blocks *blocks, struct frame_fate *fate)
{
    struct cursor pending = buffer_cursor(&blocks->pending);
    cursor_skip(&pending, blocks->taken);
    struct packet_note note;
    cursor_copy(&pending, &note, sizeof note);
    *fate = note.fate;
    if (pending.overrun)
        return NULL;
    blocks->taken += sizeof note;
    return note.link < blocks->link_count ? &blocks->links[note.link] : NULL;
}

const char *blocks_name_of(const struct blocks *blocks, uint32_t address)
{
    struct name *name;
    HASH_FIND(hh, blocks->names, &address, sizeof address, name);
    return name ? name->text : NULL;
}

size_t blocks_name_count(const struct blocks *blocks)
{
    return HASH_COUNT(blocks->names);
}

bool blocks_has_name(const struct blocks *blocks, const char *name)
{
    for (const struct name *each = blocks->names; each; each = each->hh.next)
        if (strcmp(each->text, name) == 0)
            return true;
    return false;
}

bool blocks_has_link(const struct blocks *blocks, const char *wanted)
{
    for (size_t i = 0; i < blocks->link_count; i++)
        if (link_is_named(blocks->links[i].name, wanted))
            return true;
    return false;
}

void blocks_close(struct blocks *blocks)
{
    struct name *name = blocks->names;
    HASH_CLEAR(hh, blocks->names);
    for (struct name *next; name; name = next) {
        next = name->hh.next;
        free(name->text);
        free(name);
    }
    for (size_t i = 0; i < blocks->link_count; i++)
        free(blocks->links[i].name);
    free(blocks->links);
    buffer_free(&blocks->block);
    buffer_free(&blocks->pending);
    free(blocks);
}
