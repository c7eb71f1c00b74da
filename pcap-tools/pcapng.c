#include "pcap-tools/pcapng.h"

#include <pcap/dlt.h>

/* A file may have either byte order. Ours is the host's: Wireshark takes no other from a pipe. */

enum {
    SNAPSHOT_LENGTH = 262144
};

static void put_u16(struct buffer *file, uint16_t value)
{
    buffer_put(file, &value, sizeof value);
}

static void put_u32(struct buffer *file, uint32_t value)
{
    buffer_put(file, &value, sizeof value);
}

static size_t begin_block(struct buffer *file, enum pcapng_block type)
{
    size_t start = file->size;
    put_u32(file, type);
    put_u32(file, 0);
    return start;
}

static void end_block(struct buffer *file, size_t start)
{
    uint32_t length = (uint32_t)(file->size + 4 - start);
    memcpy(file->data + start + 4, &length, sizeof length);
    put_u32(file, length);
}

static void put_padded(struct buffer *file, const void *data, size_t size)
{
    size_t start = file->size;
    buffer_put(file, data, size);
    buffer_pad(file, start, 4);
}

static void put_option(struct buffer *file, uint16_t code, const char *text)
{
    put_u16(file, code);
    put_u16(file, (uint16_t)strlen(text));
    put_padded(file, text, strlen(text));
}

static void end_list(struct buffer *file)
{
    put_u32(file, 0);
}

void pcapng_put_section(struct buffer *file)
{
    size_t start = begin_block(file, PCAPNG_SECTION_HEADER);
    put_u32(file, PCAPNG_BYTE_ORDER_MAGIC);
    put_u16(file, 1); /* version 1.0 */
    put_u16(file, 0);
    buffer_put_u64(file, UINT64_MAX); /* the section's length is not known */
    put_option(file, PCAPNG_OPTION_SHB_APPLICATION, "asonlab " ASONLAB_VERSION);
    end_list(file);
    end_block(file, start);
}

void pcapng_put_interface(struct buffer *file, const char *name, const char *description)
{
    size_t start = begin_block(file, PCAPNG_INTERFACE);
    put_u16(file, DLT_EN10MB);
    put_u16(file, 0);
    put_u32(file, SNAPSHOT_LENGTH);
    put_option(file, PCAPNG_OPTION_IF_NAME, name);
    if (description && *description)
        put_option(file, PCAPNG_OPTION_IF_DESCRIPTION, description);
    end_list(file);
    end_block(file, start);
}

void pcapng_put_name(struct buffer *file, uint32_t address, const char *name)
{
    size_t start = begin_block(file, PCAPNG_NAME_RESOLUTION), size = strlen(name) + 1;
    put_u16(file, PCAPNG_RECORD_IPV4);
    put_u16(file, (uint16_t)(sizeof address + size));
    buffer_put_u32(file, address);
    put_padded(file, name, size);
    end_list(file);
    end_block(file, start);
}

void pcapng_put_packet(struct buffer *file, uint32_t interface, usec_t time, struct cursor frame,
                       uint32_t length, const char *comment)
{
    size_t start = begin_block(file, PCAPNG_ENHANCED_PACKET);
    put_u32(file, interface);
    put_u32(file, (uint32_t)(time >> 32));
    put_u32(file, (uint32_t)time);
    put_u32(file, (uint32_t)frame.left);
    put_u32(file, length);
    put_padded(file, frame.data, frame.left);
    if (comment) {
        put_option(file, PCAPNG_OPTION_COMMENT, comment);
        end_list(file);
    }
    end_block(file, start);
}
