#include "pcap-tools/trace/ladder.h"

#include <sys/param.h>

/* In pixels. The font is monospaced, so that widths are known. */
enum {
    CHARACTER_WIDTH = 7,
    MARGIN = 16,
    TIME_WIDTH = 80,
    HEADING_HEIGHT = 26,
    RUNG_HEIGHT = 24,
    HEAD_LENGTH = 8,
    SUMMARY_CHARACTERS_MAX = 100,
};

static const char *const colours[] = {"#007a5a", "#0072b2", "#c24e00",
                                      "#8a4fa3", "#a86b00", "#b03070"};

static const char *colour_of(const char *protocol)
{
    for (size_t i = 0; trace_protocols[i] && i < ARRAY_SIZE(colours); i++)
        if (strcmp(trace_protocols[i], protocol) == 0)
            return colours[i];
    return "#333333";
}

static void put_text(struct buffer *out, size_t x, size_t y, const char *attributes,
                     const char *text, size_t limit)
{
    buffer_printf(out, "<text x=\"%zu\" y=\"%zu\" %s>", x, y, attributes);
    for (; *text && limit; text++, limit--) {
        if (strchr("<>&\"'", *text))
            buffer_printf(out, "&#%d;", *text);
        else
            buffer_put_u8(out, *text >= ' ' && *text <= '~' ? (uint8_t)*text : '?');
    }
    buffer_printf(out, "%s</text>\n", *text ? "..." : "");
}

struct geometry {
    size_t gap, first_x, summary_x, width, height;
};

static struct geometry measure(const struct ladder *ladder)
{
    size_t label = 0, summary = 0;
    for (size_t i = 0; i < ladder->column_count; i++)
        label = MAX(label, strlen(ladder->columns[i]));
    for (size_t i = 0; i < ladder->rung_count; i++) {
        label = MAX(label, strlen(ladder->rungs[i].message));
        summary = MAX(summary, strnlen(ladder->rungs[i].summary, SUMMARY_CHARACTERS_MAX + 3));
    }
    struct geometry geometry = {.gap = (label + 4) * CHARACTER_WIDTH};
    geometry.first_x = MARGIN + TIME_WIDTH + geometry.gap / 2;
    geometry.summary_x = MARGIN + TIME_WIDTH + ladder->column_count * geometry.gap;
    geometry.width = geometry.summary_x + summary * CHARACTER_WIDTH + MARGIN;
    geometry.height = 2 * MARGIN + HEADING_HEIGHT + (ladder->rung_count + 1) * RUNG_HEIGHT;
    return geometry;
}

static void put_column(struct buffer *out, const struct geometry *geometry, size_t column,
                       const char *name)
{
    size_t x = geometry->first_x + column * geometry->gap, box = geometry->gap - CHARACTER_WIDTH;
    buffer_printf(out, "<path d=\"M%zu %dV%zu\" stroke=\"#c4c9d0\"/>\n", x, MARGIN,
                  geometry->height - MARGIN);
    buffer_printf(out,
                  "<rect x=\"%zu\" y=\"%d\" width=\"%zu\" height=\"%d\" rx=\"4\" fill=\"#eef1f5\" "
                  "stroke=\"#8892a0\"/>\n",
                  x - box / 2, MARGIN, box, HEADING_HEIGHT);
    put_text(out, x, MARGIN + HEADING_HEIGHT / 2 + 4, "text-anchor=\"middle\" font-weight=\"bold\"",
             name, SIZE_MAX);
}

static void put_rung(struct buffer *out, const struct geometry *geometry, size_t row,
                     const struct rung *rung)
{
    size_t y = MARGIN + HEADING_HEIGHT + (row + 1) * RUNG_HEIGHT;
    size_t from = geometry->first_x + rung->from * geometry->gap,
           to = geometry->first_x + rung->to * geometry->gap;
    const char *colour = colour_of(rung->protocol);
    char text[64];
    snprintf(text, sizeof text, "%.6f", (double)rung->time / SECONDS(1));
    put_text(out, MARGIN + TIME_WIDTH - CHARACTER_WIDTH, y + 4,
             "text-anchor=\"end\" fill=\"#66707c\"", text, SIZE_MAX);
    buffer_printf(out, "<path d=\"M%zu %zuH%zul%d -3v6L%zu %zu\" stroke=\"%s\" fill=\"%s\"%s/>\n",
                  from, y, to, from < to ? -HEAD_LENGTH : HEAD_LENGTH, to, y, colour, colour,
                  fate_mark(rung->fate) ? " stroke-dasharray=\"4 3\"" : "");
    snprintf(text, sizeof text, "text-anchor=\"middle\" fill=\"%s\"", colour);
    put_text(out, (from + to) / 2, y - 5, text, rung->message, SIZE_MAX);
    put_text(out, geometry->summary_x, y + 4, "fill=\"#444c56\"", rung->summary,
             SUMMARY_CHARACTERS_MAX);
}

void ladder_print_svg(struct buffer *out, const struct ladder *ladder)
{
    struct geometry geometry = measure(ladder);
    buffer_printf(out,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" "
                  "viewBox=\"0 0 %zu %zu\""
                  " font-family=\"monospace\" font-size=\"11.5\">\n<rect width=\"100%%\" "
                  "height=\"100%%\" fill=\"white\"/>\n",
                  geometry.width, geometry.height, geometry.width, geometry.height);
    for (size_t i = 0; i < ladder->column_count; i++)
        put_column(out, &geometry, i, ladder->columns[i]);
    for (size_t i = 0; i < ladder->rung_count; i++)
        put_rung(out, &geometry, i, &ladder->rungs[i]);
    buffer_printf(out, "</svg>\n");
}
