/* A simulation: an integrator, with the breakpoints, the events and the rows around it. */
#ifndef SOLVER_RUN_H
#define SOLVER_RUN_H

#include "solver/system.h"

#include <stdio.h>

/* A program with its own frame and results. */
typedef struct {
    Program program;
    double *frame, *values;
} Watch;

typedef struct Stepper Stepper;

struct Stepper {
    void (*restart)(Stepper *stepper, double t, const double *z, const double *charges);
    /* One step, not past `end`. False if none can be taken, however short. */
    bool (*advance)(Stepper *stepper, double end, double max_step, double *t);
    /* Within the last step. Writes the inputs of a program into its frame. */
    void (*sample)(Stepper *stepper, double t, const Program *program, double *frame);
    void (*state)(Stepper *stepper, double t, double *z, double *charges);
    int64_t steps, rejected;
};

/* What a stepper is given. It controls the error of the probes as well as that of the unknowns. */
typedef struct {
    System *system;
    Watch *probes;
    Tolerance tolerance;
    double span;
} Problem;

Stepper *cph_radau(const Problem *problem);
/* *state is for the caller to destroy, whatever happens. */
Stepper *cph_external(const Problem *problem, const cph_method *method, void **state);

/* events.c */
typedef struct {
    System *system;
    Stepper *stepper;
    Tolerance tolerance;
    double *samples, *slack;
    bool *held;      /* By condition: it has changed since time last moved on. */
    double max_step; /* What the conditions need to be followed. */
    int32_t last_changed;
} Events;

Events cph_events(System *system, Stepper *stepper, Tolerance tolerance);
/* If a mode should change within the step, moves *end back to there. */
bool cph_find_event(Events *events, double start, double *end, bool is_fresh);
void cph_change_modes(Events *events, double t);

/* probes.c. Names come back in lower case. */
typedef VECTOR(const char *) Headings;
Indices cph_probe_nodes(Recording *recording, const cph_request *request, Headings *headings);

typedef struct {
    int64_t steps, rejected, factorisations, jacobians, breakpoints, events;
    int32_t unknowns;
    double stored_first, stored_last, supplied, dissipated;
} Statistics;

typedef struct {
    const cph_model *model;
    cph_request request;
    const cph_method *method;
    void *method_state;
    Numbers times; /* If any, the rows are at these. */
    bool wants_energy;
    void (*progress)(void *receiver, double share);
    void (*warn)(void *receiver, const char *message);
    Statistics statistics;
} Job;

void cph_run_job(Job *job); /* run.c */

/* Rows in memory: each is the time and then the probes. */
typedef struct {
    const char *title;
    Headings names;
    Numbers cells;
} Table;

static inline int32_t cph_rows(const Table *table) {
    return table->cells.count / (table->names.count + 1);
}
static inline double cph_cell(const Table *table, int32_t row, int32_t column) {
    return table->cells.at[(ptrdiff_t)row * (table->names.count + 1) + column];
}

void cph_write_heading(FILE *file, const char *const *names, int32_t count); /* csv.c */
void cph_write_row(FILE *file, double t, const double *values, int32_t count);
Table cph_read_csv(const char *path);
void cph_write_svg(FILE *file, const Table *table);
void cph_write_raw(FILE *file, const Table *table);
void cph_compare(const Table *stored, const Table *got, const char *path, double tolerance, double floor);

#endif
