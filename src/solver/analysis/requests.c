/* Reads the text that requests.h describes. */
#include "solver/analysis/requests.h"

#include <math.h>
#include <stdlib.h>

/* Ends the next word of a line in place. */
static const char *next_word(char **line) {
    const char *const word = *line;
    *line += strcspn(*line, "\t");
    if (**line)
        *(*line)++ = '\0';
    return word;
}

static double next_number(char **line) {
    return strtod(next_word(line), NULL);
}

static Numbers read_points(char *line) {
    Numbers points = {0};
    const char *const spacing = next_word(&line);
    if (!strcmp(spacing, "list")) {
        while (*line)
            PUSH(points, next_number(&line));
        return points;
    }
    const double first = next_number(&line);
    const double last = next_number(&line);
    const int32_t strides = (int32_t)next_number(&line) - 1;
    for (int32_t k = 0; k < strides; k++) {
        const double even = first + (last - first) * k / strides;
        if (strcmp(spacing, "even") != 0)
            PUSH(points, first * pow(10, log10(last / first) * k / strides));
        else
            PUSH(points, k > 0 && fabs(even) < 1e-14 * fabs(first) ? 0 : even);
    }
    PUSH(points, last);
    return points;
}

static Term read_term(char *line) {
    Term term = {.operation = next_word(&line)};
    term.name = next_word(&line);
    term.number = strtod(term.name, NULL);
    if (*line) {
        term.operands[0] = (int32_t)term.number;
        term.operands[1] = (int32_t)next_number(&line);
        term.operands[2] = (int32_t)next_number(&line);
    }
    return term;
}

static void read_line(Requests *requests, Measure *measure, char *line) {
    const char *const kind = next_word(&line);
    if (!strcmp(kind, "term")) {
        PUSH(measure->terms, read_term(line));
        return;
    }
    const char *const first = next_word(&line);
    const char *const second = next_word(&line);
    if (!strcmp(kind, "axis")) {
        PUSH(requests->axes, (Axis){first, second, read_points(line)});
    } else if (!strcmp(kind, "print")) {
        PUSH(requests->prints, (Remark){first, second});
    } else if (!strcmp(kind, "unmet")) {
        PUSH(requests->unmet, (Remark){first, second});
    } else if (!strcmp(kind, "premise")) {
        Premise premise = {.text = first, .share = strtod(second, NULL)};
        for (int32_t k = 0; k < COUNT_OF(premise.edges); k++)
            premise.edges[k] = next_word(&line);
        PUSH(requests->premises, premise);
    } else if (!strcmp(kind, "field")) {
        PUSH(measure->fields, (Field){first, (int32_t)strtol(second, NULL, 10)});
    } else if (span_among(span_of(kind), "measure formula")) {
        measure->name = first;
        measure->analysis = second;
        measure->kind = line;
        if (*kind == 'm')
            PUSH(requests->measures, *measure);
        else
            PUSH(requests->formulas, *measure);
        *measure = (Measure){0};
    }
}

Requests cph_read_requests(const char *text) {
    Requests requests = {0};
    Measure measure = {0};
    char *line = DUPLICATE(char, text, strlen(text) + 1);
    for (char *end = NULL; (end = strchr(line, '\n')); line = end + 1) {
        *end = '\0';
        read_line(&requests, &measure, line);
    }
    return requests;
}

Axes cph_axes_of(const Requests *requests, const char *owner) {
    Axes axes = {0};
    for (int32_t k = 0; k < requests->axes.count; k++)
        if (!strcmp(requests->axes.at[k].owner, owner))
            PUSH(axes, requests->axes.at[k]);
    return axes;
}

Numbers cph_grid(const Axes *axes) {
    enum { MOST_POINTS = 100 * 1000 * 1000 };
    Numbers grid = {0};
    double count = 1;
    for (int32_t k = 0; k < axes->count; k++)
        count *= axes->at[k].points.count;
    if (count > MOST_POINTS)
        cph_fail(STATUS_FAILED, "the sweep has %.3g points, and the limit is %d", count, MOST_POINTS);
    for (int32_t point = 0; point < (int32_t)count; point++) {
        for (int32_t k = 0, left = point; k < axes->count; left /= axes->at[k++].points.count)
            PUSH(grid, axes->at[k].points.at[left % axes->at[k].points.count]);
    }
    return grid;
}
