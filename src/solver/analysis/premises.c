/* Warns where a transient has shown that what the compiler assumed of it does not hold. */
#include "solver/analysis/analysis.h"

static double peak_of(const Recording *recording, const double *peaks, const Names *edges, const char *name) {
    const cph_model *const model = recording->model;
    const int32_t edge = cph_names_find(edges, span_of(name));
    for (int32_t k = model->unknown_edges ? 0 : edge; edge >= 0 && k < model->unknowns; k++)
        if (!cph_is_dummy(model, k) && cph_edge_of(model, k) == edge)
            return peaks[k] / recording->scale[k];
    return 0;
}

void cph_check_premises(const Job *job, const Recording *recording, const double *peaks, double least) {
    const Premises *const premises = &job->requests->premises;
    const char *last = "";
    Names edges = {0};
    Span name;
    for (Span rest = span_of(recording->model->edge_names);
         premises->count && span_split(&rest, '\n', &name);)
        cph_names_add(&edges, name);
    for (int32_t k = 0; k < premises->count; k++) {
        const Premise *const premise = &premises->at[k];
        const double base = fmax(peak_of(recording, peaks, &edges, premise->edges[1]),
                                 peak_of(recording, peaks, &edges, premise->edges[2]));
        if (peak_of(recording, peaks, &edges, premise->edges[0]) > premise->share * base + least &&
            strcmp(last, premise->text) != 0)
            cph_warn(job, "%s", last = premise->text);
    }
    cph_names_free(&edges);
}
