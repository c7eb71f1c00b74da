#include "lib/wire/gmpls.h"

#include "lib/channel_set.h"
#include "lib/memory.h"
#include "lib/wire/dissect.h"

/*
 * RFC 6205, section 3.2: Grid (3 bits), C.S. (4), Identifier (9), n (16). Channel n is
 * 193.1 THz + n x 50 GHz on the ITU-T DWDM grid.
 */
enum {
    GRID_DWDM = 1,
    SPACING_50_GHZ = 2,
    LAMBDA_PREFIX = GRID_DWDM << 4 | SPACING_50_GHZ,
};

static uint32_t ours(uint32_t channel)
{
    return channel <= CHANNEL_MAX ? channel : 0;
}

static uint32_t lambda_label(uint32_t channel)
{
    return (uint32_t)LAMBDA_PREFIX << 25 | channel;
}

static uint32_t lambda_channel(uint32_t label)
{
    return label >> 25 == LAMBDA_PREFIX ? ours(label & 0xffff) : 0;
}

/* RFC 4606, section 3: S (16 bits), U, K, L, M. Channel S is the S-th VC-4 or STS-3c. */
static uint32_t time_slot_label(uint32_t channel)
{
    return channel << 16;
}

static uint32_t time_slot_channel(uint32_t label)
{
    return label & 0xffff ? 0 : ours(label >> 16);
}

/* The bandwidths are GigE and OC-3/STM-1 in RFC 3471, section 3.1.2. */
const struct gmpls_layer gmpls_layers[] = {
    [SWITCHING_LAMBDA] = {GMPLS_SWITCHING_LSC, GMPLS_ENCODING_LAMBDA, 125000000.0F, lambda_label,
                          lambda_channel},
    [SWITCHING_TDM] = {GMPLS_SWITCHING_TDM, GMPLS_ENCODING_SDH, 19440000.0F, time_slot_label,
                       time_slot_channel},
};

const struct gmpls_layer *gmpls_layer_find(uint8_t switching)
{
    for (size_t i = 0; i < ARRAY_SIZE(gmpls_layers); i++)
        if (gmpls_layers[i].switching == switching)
            return &gmpls_layers[i];
    return NULL;
}

const char *gmpls_switching_name(uint8_t switching)
{
    return code_name(&switching_codes, switching);
}

const char *gmpls_encoding_name(uint8_t encoding)
{
    return code_name(&encoding_codes, encoding);
}

uint32_t gmpls_channel_of(uint32_t label)
{
    uint32_t channel = lambda_channel(label);
    return channel ? channel : time_slot_channel(label);
}

void gmpls_describe_specific(uint8_t switching, struct cursor *specific, json_t *fields)
{
    bool is_packet = gmpls_switches_packets(switching);
    if (!is_packet && switching != GMPLS_SWITCHING_TDM)
        return;
    float least = cursor_float(specific);
    if (!specific->overrun)
        json_object_set_new(fields, "min_lsp_bandwidth", dissect_float(least));
    uint32_t last = is_packet ? cursor_u16(specific) : cursor_u8(specific);
    if (!specific->overrun)
        code_add(fields, is_packet ? "mtu" : "indication", is_packet ? NULL : &sdh_indication_codes,
                 last);
}
