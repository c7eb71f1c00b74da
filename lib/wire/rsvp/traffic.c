/* Traffic parameters: IntServ token buckets (RFC 2210, section 3) and SONET/SDH (RFC 4606). */
#include "lib/wire/rsvp/objects.h"

#include <math.h>

enum {
    SERVICE_GENERAL = 1,
    SERVICE_CONTROLLED_LOAD = 5,
    TOKEN_BUCKET = 127,
    TOKEN_BUCKET_WORDS = 5,
    LARGEST_PACKET = 1500,
    SIGNAL_VC_4 = 6,
    SONET_SIZE = 16,
};

struct rsvp_token_bucket rsvp_whole_channel(const struct gmpls_layer *layer)
{
    return (struct rsvp_token_bucket){layer->channel_bandwidth, LARGEST_PACKET,
                                      layer->channel_bandwidth, 0, LARGEST_PACKET};
}

static void put_intserv(struct buffer *body, uint8_t service,
                        const struct rsvp_token_bucket *bucket)
{
    buffer_put_u32(body, TOKEN_BUCKET_WORDS + 2);
    buffer_put_u32(body, (uint32_t)service << 24 | (TOKEN_BUCKET_WORDS + 1));
    buffer_put_u32(body, (uint32_t)TOKEN_BUCKET << 24 | TOKEN_BUCKET_WORDS);
    buffer_put_float(body, bucket->rate);
    buffer_put_float(body, bucket->size);
    buffer_put_float(body, bucket->peak_rate);
    buffer_put_u32(body, bucket->smallest_packet);
    buffer_put_u32(body, bucket->largest_packet);
}

/* False if it has no token bucket. */
static bool read_intserv(struct cursor body, struct rsvp_token_bucket *bucket)
{
    cursor_skip(&body, 8);
    while (body.left) {
        uint8_t parameter = cursor_u8(&body);
        cursor_skip(&body, 1);
        struct cursor value = cursor_take(&body, 4 * (size_t)cursor_u16(&body));
        if (parameter != TOKEN_BUCKET)
            continue;
        bucket->rate = cursor_float(&value);
        bucket->size = cursor_float(&value);
        bucket->peak_rate = cursor_float(&value);
        bucket->smallest_packet = cursor_u32(&value);
        bucket->largest_packet = cursor_u32(&value);
        return !value.overrun;
    }
    return false;
}

/* RFC 4606, section 2.1: one VC-4, neither concatenated nor transparent. */
static void put_sonet(struct buffer *body)
{
    buffer_put_u8(body, SIGNAL_VC_4);
    buffer_put_zeros(body, 5);
    buffer_put_u16(body, 1);
    buffer_put_zeros(body, 8);
}

void rsvp_traffic_put(struct rsvp_message *message, enum rsvp_object object,
                      const struct gmpls_layer *layer, const struct rsvp_token_bucket *bucket,
                      struct buffer *body)
{
    bool sonet = layer->switching == GMPLS_SWITCHING_TDM, flowspec = object == RSVP_FLOWSPEC;
    if (sonet)
        put_sonet(body);
    else
        put_intserv(body, flowspec ? SERVICE_CONTROLLED_LOAD : SERVICE_GENERAL, bucket);
    message->c_type[object] = sonet ? RSVP_C_SONET : RSVP_C_INTSERV;
    *(flowspec ? &message->flowspec : &message->tspec) = buffer_cursor(body);
}

/* RFC 4606, sections 2.1 and 2.2. An STS-3c SPE is a VC-4, written as a concatenation of one. */
static uint16_t check_sonet(struct cursor body)
{
    uint8_t signal = cursor_u8(&body), concatenation = cursor_u8(&body);
    uint16_t contiguous = cursor_u16(&body), virtual = cursor_u16(&body);
    uint16_t multiplier = cursor_u16(&body);
    uint32_t transparency = cursor_u32(&body);
    if (!multiplier)
        return RSVP_BAD_TSPEC;
    bool single = (!concatenation || contiguous == 1) && !virtual && multiplier == 1;
    return signal == SIGNAL_VC_4 && single && !transparency ? 0 : RSVP_SERVICE_UNSUPPORTED;
}

uint16_t rsvp_traffic_read(const struct rsvp_message *message, const struct gmpls_layer *layer,
                           struct rsvp_token_bucket *bucket)
{
    bool sonet = layer->switching == GMPLS_SWITCHING_TDM, is_resv = message->type == RSVP_RESV;
    struct cursor body = is_resv ? message->flowspec : message->tspec;
    uint16_t bad = is_resv ? RSVP_BAD_FLOWSPEC : RSVP_BAD_TSPEC;
    *bucket = rsvp_whole_channel(layer);
    if (message->c_type[is_resv ? RSVP_FLOWSPEC : RSVP_SENDER_TSPEC] !=
        (sonet ? RSVP_C_SONET : RSVP_C_INTSERV))
        return bad;
    if (!sonet) {
        bool has_bucket = read_intserv(body, bucket);
        /* RFC 2210, section 3.1: a sender that does not know its peak rate says infinity. */
        if (bucket->peak_rate == INFINITY)
            bucket->peak_rate = bucket->rate;
        return has_bucket && bucket->peak_rate >= 0 ? 0 : bad;
    }
    uint16_t value = check_sonet(body);
    return value && is_resv ? bad : value;
}

static void explain_number(json_t *into, const char *key, struct cursor *body, size_t size)
{
    json_object_set_new(into, key, json_integer((json_int_t)cursor_uint(body, size)));
}

static void explain_intserv(struct cursor body, json_t *into)
{
    struct rsvp_token_bucket bucket;
    bool has_bucket = read_intserv(body, &bucket);
    cursor_skip(&body, 4);
    code_add(into, "service", &rsvp_service_codes, cursor_u8(&body));
    if (!has_bucket)
        return;
    json_object_set_new(into, "rate", dissect_float(bucket.rate));
    json_object_set_new(into, "bucket", dissect_float(bucket.size));
    json_object_set_new(into, "peak_rate", dissect_float(bucket.peak_rate));
    json_object_set_new(into, "minimum_policed_unit", json_integer(bucket.smallest_packet));
    json_object_set_new(into, "maximum_packet_size", json_integer(bucket.largest_packet));
}

static bool valid_sonet(struct cursor body)
{
    return body.left == SONET_SIZE;
}

static void explain_sonet(struct cursor body, json_t *into)
{
    code_add(into, "signal_type", &rsvp_signal_codes, cursor_u8(&body));
    explain_number(into, "requested_concatenation", &body, 1);
    explain_number(into, "contiguous_components", &body, 2);
    explain_number(into, "virtual_components", &body, 2);
    explain_number(into, "multiplier", &body, 2);
    explain_number(into, "transparency", &body, 4);
    explain_number(into, "profile", &body, 4);
}

const struct rsvp_tail rsvp_intserv_tail = {NULL, explain_intserv};
const struct rsvp_tail rsvp_sonet_tail = {valid_sonet, explain_sonet};
