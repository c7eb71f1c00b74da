#include "pcap-tools/trace/ladder.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    TIME_WIDTH = 11,
    GAP_MIN = 6,
    GAP_MAX = 24,
    SUMMARY_ROOM = 40,
};

static size_t find_column(const struct ladder *ladder, const char *name)
{
    size_t column = 0;
    while (column < ladder->column_count && strcmp(ladder->columns[column], name) != 0)
        column++;
    return column;
}

static size_t column_for(struct ladder *ladder, const char *name)
{
    size_t column = find_column(ladder, name);
    if (column == ladder->column_count)
        ladder->columns[ladder->column_count++] = xstrdup(name);
    return column;
}

bool ladder_add(struct ladder *ladder, const struct trace_message *message)
{
    size_t needed = (find_column(ladder, message->source.name) == ladder->column_count) +
                    (find_column(ladder, message->destination.name) == ladder->column_count);
    if (ladder->rung_count == LADDER_RUNGS_MAX ||
        ladder->column_count + needed > LADDER_COLUMNS_MAX)
        return false;
    ladder->rungs =
        xgrow(ladder->rungs, ladder->rung_count, &ladder->rung_capacity, sizeof *ladder->rungs);
    struct rung *rung = &ladder->rungs[ladder->rung_count++];
    rung->from = column_for(ladder, message->source.name);
    rung->to = column_for(ladder, message->destination.name);
    rung->time = message->time;
    rung->protocol = message->dissection.protocol;
    rung->message = message->dissection.message;
    rung->fate = message->fate;
    const char *gist = buffer_text(message->dissection.summary);
    rung->summary = fate_mark(rung->fate)
                        ? xasprintf("[%s]%s%s", fate_mark(rung->fate), *gist ? " " : "", gist)
                        : xstrdup(gist);
    return true;
}

void ladder_free(struct ladder *ladder)
{
    for (size_t i = 0; i < ladder->column_count; i++)
        free(ladder->columns[i]);
    for (size_t i = 0; i < ladder->rung_count; i++)
        free(ladder->rungs[i].summary);
    free(ladder->rungs);
}

/* Names that do not fit between two columns go on alternate lines. */
static void put_heading(struct buffer *out, const struct ladder *ladder, size_t gap)
{
    size_t lines = 1;
    for (size_t i = 0; i + 1 < ladder->column_count; i++)
        if (strlen(ladder->columns[i]) / gap + 1 > lines)
            lines = strlen(ladder->columns[i]) / gap + 1;
    for (size_t line = 0; line < lines && line < ladder->column_count; line++) {
        size_t start = out->size;
        buffer_printf(out, "%*s", TIME_WIDTH - 1, line ? "" : "seconds");
        for (size_t i = line; i < ladder->column_count; i += lines)
            buffer_printf(out, "%*s%s", (int)(start + TIME_WIDTH + i * gap - out->size), "",
                          ladder->columns[i]);
        buffer_put_u8(out, '\n');
    }
}

static void put_rung(struct buffer *out, const struct ladder *ladder, const struct rung *rung,
                     size_t gap)
{
    size_t width = (ladder->column_count - 1) * gap + 1;
    char *line = xcalloc(width + 1, 1);
    for (size_t i = 0; i < width; i++)
        line[i] = i % gap ? ' ' : '|';
    bool rightward = rung->from < rung->to;
    size_t left = (rightward ? rung->from : rung->to) * gap,
           right = (rightward ? rung->to : rung->from) * gap;
    size_t length = strlen(rung->message);
    bool inside = right - left >= length + 4;
    if (left < right) {
        memset(line + left + 1, '-', right - left - 1);
        line[rightward ? right - 1 : left + 1] = rung->fate == FATE_DROPPED ? 'x'
                                                 : rightward                ? '>'
                                                                            : '<';
    } else {
        line[left] = 'o';
    }
    for (size_t i = 0; inside && i < length; i++)
        line[left + (right - left - length + 1) / 2 + i] = rung->message[i];
    buffer_printf(out, "%*.6f %s  %s%s%s\n", TIME_WIDTH - 1, (double)rung->time / SECONDS(1), line,
                  inside ? "" : rung->message, inside || !*rung->summary ? "" : ": ",
                  rung->summary);
    free(line);
}

void ladder_print_text(struct buffer *out, const struct ladder *ladder, size_t width)
{
    size_t room = width > TIME_WIDTH + SUMMARY_ROOM ? width - TIME_WIDTH - SUMMARY_ROOM : 0;
    size_t gap = ladder->column_count > 1 ? room / (ladder->column_count - 1) : GAP_MAX;
    gap = gap < GAP_MIN ? GAP_MIN : gap > GAP_MAX ? GAP_MAX : gap;
    put_heading(out, ladder, gap);
    for (size_t i = 0; i < ladder->rung_count; i++)
        put_rung(out, ladder, &ladder->rungs[i], gap);
}

/* Mermaid gives meaning to much punctuation, and has #NN; for any character. */
static void put_mermaid_text(struct buffer *out, const char *text)
{
    for (; *text; text++) {
        if (isalnum((unsigned char)*text) || strchr(" .,-_/()", *text))
            buffer_put_u8(out, (uint8_t)*text);
        else
            buffer_printf(out, "#%u;", (unsigned char)*text);
    }
}

void ladder_print_mermaid(struct buffer *out, const struct ladder *ladder)
{
    static const char *const arrows[] = {
        [FATE_PASSED] = "->>", [FATE_DROPPED] = "--x", [FATE_HELD] = "-->>"};
    buffer_printf(out, "sequenceDiagram\n");
    for (size_t i = 0; i < ladder->column_count; i++) {
        buffer_printf(out, "    participant n%zu as ", i + 1);
        put_mermaid_text(out, ladder->columns[i]);
        buffer_put_u8(out, '\n');
    }
    for (const struct rung *rung = ladder->rungs; rung < ladder->rungs + ladder->rung_count;
         rung++) {
        buffer_printf(out, "    n%zu%sn%zu: ", rung->from + 1, arrows[rung->fate], rung->to + 1);
        put_mermaid_text(out, rung->message);
        buffer_printf(out, "%s", *rung->summary ? "<br/>" : "");
        put_mermaid_text(out, rung->summary);
        buffer_put_u8(out, '\n');
    }
}
