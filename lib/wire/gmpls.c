#include "lib/wire/gmpls.h"

#include "lib/channel_set.h"
#include "lib/memory.h"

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

static const char *name_in(const char *const names[], size_t count, uint8_t value)
{
    return value < count && names[value] ? names[value] : "unknown";
}

const char *gmpls_switching_name(uint8_t switching)
{
    static const char *const names[] = {
        [1] = "PSC-1", [2] = "PSC-2", [3] = "PSC-3", [4] = "PSC-4",
        [51] = "L2SC", [100] = "TDM", [150] = "LSC", [200] = "FSC",
    };
    return name_in(names, ARRAY_SIZE(names), switching);
}

const char *gmpls_encoding_name(uint8_t encoding)
{
    static const char *const names[] = {
        [1] = "packet",          [2] = "ethernet", [3] = "pdh",   [5] = "sdh",
        [7] = "digital-wrapper", [8] = "lambda",   [9] = "fiber", [11] = "fiber-channel",
    };
    return name_in(names, ARRAY_SIZE(names), encoding);
}
