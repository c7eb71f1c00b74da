/*
 * A ladder for a terminal. A rung is its time, its arrow between the nodes' lines, and its text.
 * To fit the width, the nodes move closer and the text wraps. If there are too many nodes even for
 * that, the ladder is drawn in parts, each with the nodes of its own messages.
 *
 * All text here is ASCII, because the reader of a capture writes any other byte as \xNN.
 */
#include "pcap-tools/trace/ladder.h"

#include <stdlib.h>
#include <sys/param.h>

#define TIME_TITLE "seconds"

enum {
    WIDTH_MIN = 40,
    TEXT_ROOM_MIN = 20,
    MARGIN = 2, /* between the last node's line and the text */
    HANGING_INDENT = 2,
    ARROW_ENDS = 4, /* what an arrow needs besides a name inside it */

    /* From one node's line to the next. */
    GAP_MIN = 3,
    GAP_CLEAR = 4,
    GAP_FOR_NAMES = 7, /* up to this, it is worth having all names on one line */
    GAP_MAX = 24,

    /* Where the width has no limit. */
    FREE_GAP_MIN = 6,
    FREE_SPAN = 109,
    FREE_TIME_WIDTH = 10,
};

struct part {
    const struct ladder *ladder;
    size_t width; /* or 0 */
    size_t time_width, gap;
    size_t first, end;                  /* of its rungs */
    size_t columns[LADDER_COLUMNS_MAX]; /* the ladder's that it shows, in order */
    size_t places[LADDER_COLUMNS_MAX];  /* the reverse */
    size_t count;
};

static size_t line_x(const struct part *part, size_t place)
{
    return part->time_width + 1 + place * part->gap;
}

static size_t text_x(const struct part *part)
{
    return line_x(part, part->count - 1) + 1 + MARGIN;
}

static void pad_to(struct buffer *out, size_t line_start, size_t x)
{
    while (out->size < line_start + x)
        buffer_put_u8(out, ' ');
}

static void end_line(struct buffer *out)
{
    while (out->size && out->data[out->size - 1] == ' ')
        out->size--;
    buffer_put_u8(out, '\n');
}

/* Puts as much as fits, and returns the rest. It breaks after a phrase if it can, or a word. */
static const char *put_fitting(struct buffer *out, const char *text, size_t room)
{
    size_t length = strlen(text);
    if (length > room) {
        const char *space = memrchr(text, ' ', room + 1), *phrase = space;
        while (phrase && phrase > text && !(*phrase == ' ' && strchr(",:", phrase[-1])))
            phrase--;
        if (phrase && phrase > text + room / 2)
            space = phrase;
        length = space && space > text ? (size_t)(space - text) : room;
    }
    buffer_put(out, text, length);
    return text + length + strspn(text + length, " ");
}

/* A name that would run off the edge is given above, and a number stands for it. */
static char *make_title(struct buffer *out, const struct part *part, size_t place)
{
    const char *name = part->ladder->columns[part->columns[place]];
    if (!part->width || line_x(part, place) + strlen(name) <= part->width)
        return xstrdup(name);
    char *title = xasprintf("[%zu]", part->columns[place] + 1);
    for (const char *lead = title; *name; lead = "") {
        buffer_printf(out, "%*s ", (int)part->time_width, lead);
        name = put_fitting(out, name, part->width - line_x(part, 0));
        end_line(out);
    }
    return title;
}

/* Each name begins right above its line, and stands higher than any whose line it would cross. */
static void put_heading(struct buffer *out, const struct part *part)
{
    char *titles[LADDER_COLUMNS_MAX];
    size_t rows[LADDER_COLUMNS_MAX] = {0}, last_row = 0;
    for (size_t place = 0; place < part->count; place++) {
        titles[place] = make_title(out, part, place);
        rows[place] = last_row;
        for (size_t left = 0; left < place; left++)
            if (line_x(part, left) + strlen(titles[left]) >= line_x(part, place))
                rows[place] = MAX(rows[place], rows[left] + 1);
        last_row = rows[place];
    }
    for (size_t row = 0; row <= last_row; row++) {
        size_t start = out->size;
        buffer_printf(out, "%*s", (int)part->time_width, row ? "" : TIME_TITLE);
        for (size_t place = 0; place < part->count; place++) {
            if (rows[place] > row)
                continue;
            pad_to(out, start, line_x(part, place));
            buffer_printf(out, "%s", rows[place] == row ? titles[place] : "|");
        }
        end_line(out);
    }
    for (size_t place = 0; place < part->count; place++)
        free(titles[place]);
}

static void put_lines(struct buffer *out, size_t start, const struct part *part)
{
    for (size_t place = 0; place < part->count; place++) {
        pad_to(out, start, line_x(part, place));
        buffer_put_u8(out, '|');
    }
    pad_to(out, start, text_x(part));
}

/* Draws it over the nodes' lines. Returns whether the message's name fitted inside. */
static bool draw_arrow(uint8_t *line, const struct part *part, const struct rung *rung)
{
    size_t from = line_x(part, part->places[rung->from]), to = line_x(part, part->places[rung->to]);
    size_t left = MIN(from, to), span = MAX(from, to) - left, length = strlen(rung->message);
    if (!span) {
        line[left] = 'o';
        return false;
    }
    memset(line + left + 1, '-', span - 1);
    line[from < to ? to - 1 : to + 1] = rung->fate == FATE_DROPPED ? 'x' : from < to ? '>' : '<';
    if (span < length + ARROW_ENDS)
        return false;
    memcpy(line + left + (span - length + 1) / 2, rung->message, length);
    return true;
}

static void put_rung(struct buffer *out, const struct part *part, const struct rung *rung)
{
    size_t start = out->size, room = part->width ? part->width - text_x(part) : SIZE_MAX;
    buffer_printf(out, "%*.6f", (int)part->time_width, (double)rung->time / SECONDS(1));
    put_lines(out, start, part);
    char *text =
        draw_arrow(out->data + start, part, rung)
            ? xstrdup(rung->summary)
            : xasprintf("%s%s%s", rung->message, *rung->summary ? ": " : "", rung->summary);
    for (const char *rest = put_fitting(out, text, room); *rest;) {
        end_line(out);
        put_lines(out, out->size, part);
        buffer_printf(out, "%*s", HANGING_INDENT, "");
        rest = put_fitting(out, rest, room - HANGING_INDENT);
    }
    end_line(out);
    free(text);
}

static void put_part(struct buffer *out, const struct part *part)
{
    put_heading(out, part);
    for (size_t i = part->first; i < part->end; i++)
        put_rung(out, part, &part->ladder->rungs[i]);
}

static size_t count_lines(const struct part *part)
{
    struct buffer trial = {0};
    size_t lines = 0;
    put_part(&trial, part);
    for (size_t i = 0; i < trial.size; i++)
        lines += trial.data[i] == '\n';
    buffer_free(&trial);
    return lines;
}

/* From the first node's line to the last's. There is always room for two nodes. */
static size_t widest_span(const struct part *part)
{
    size_t others = line_x(part, 0) + 1 + MARGIN + TEXT_ROOM_MIN;
    return part->width > others + GAP_MIN ? part->width - others : GAP_MIN;
}

static size_t narrowest_gap(const struct part *part, size_t widest)
{
    size_t gap = GAP_CLEAR;
    for (size_t place = 0; place + 1 < part->count; place++)
        gap = MAX(gap, strlen(part->ladder->columns[part->columns[place]]) + 1);
    return gap <= MIN(widest, GAP_FOR_NAMES) ? gap : GAP_CLEAR;
}

/* The widest gap that makes the ladder at most a tenth longer than it must be. */
static void choose_gap(struct part *part)
{
    size_t gaps = MAX(part->count, 2) - 1;
    if (!part->width) {
        part->gap = MIN(MAX(FREE_SPAN / gaps, FREE_GAP_MIN), GAP_MAX);
        return;
    }
    size_t widest = MIN(widest_span(part) / gaps, GAP_MAX), fewest = SIZE_MAX, best = widest;
    for (part->gap = narrowest_gap(part, widest); part->gap <= widest; part->gap++) {
        size_t lines = count_lines(part);
        fewest = MIN(fewest, lines);
        if (lines <= fewest + fewest / 10)
            best = part->gap;
    }
    part->gap = best;
}

/* Takes the next rungs, for as long as their nodes fit. */
static void next_part(struct part *part)
{
    const struct ladder *ladder = part->ladder;
    size_t most = part->width ? widest_span(part) / GAP_MIN + 1 : LADDER_COLUMNS_MAX, count = 0;
    bool shown[LADDER_COLUMNS_MAX] = {0};
    for (part->first = part->end; part->end < ladder->rung_count; part->end++) {
        const struct rung *rung = &ladder->rungs[part->end];
        count += !shown[rung->from] + (rung->to != rung->from && !shown[rung->to]);
        if (count > most)
            break;
        shown[rung->from] = shown[rung->to] = true;
    }
    part->count = 0;
    for (size_t column = 0; column < ladder->column_count; column++) {
        part->places[column] = part->count;
        if (shown[column])
            part->columns[part->count++] = column;
    }
}

void ladder_print_text(struct buffer *out, const struct ladder *ladder, size_t width)
{
    struct part part = {.ladder = ladder,
                        .width = width ? MAX(width, WIDTH_MIN) : 0,
                        .time_width = width ? strlen(TIME_TITLE) : FREE_TIME_WIDTH};
    for (size_t i = 0; i < ladder->rung_count; i++) {
        size_t length =
            (size_t)snprintf(NULL, 0, "%.6f", (double)ladder->rungs[i].time / SECONDS(1));
        part.time_width = MAX(part.time_width, length);
    }
    do {
        if (part.end)
            buffer_put_u8(out, '\n');
        next_part(&part);
        choose_gap(&part);
        put_part(out, &part);
    } while (part.end < ladder->rung_count);
}
