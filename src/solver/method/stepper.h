/* An integrator, and the events within its steps. */
#ifndef SOLVER_METHOD_STEPPER_H
#define SOLVER_METHOD_STEPPER_H

#include "solver/method/basis.h"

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
    const double *peaks; /* By unknown: its largest size so far. Null if they are not kept. */
    double least_step;   /* Radau's steps are no shorter for the sake of their error. */
    int64_t steps, rejected, iterations;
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
    Equations conditions;
    double *samples, *slack;
    double *lanes;   /* By lane and then by condition: the latest values. */
    bool *held;      /* By condition: it has changed since time last moved on. */
    double max_step; /* What the conditions need to be followed. */
    double sampled;  /* The length of the step that the samples are of. */
    int32_t last_changed;
    int32_t interval; /* Between the samples, of the last event. */
} Events;

Events cph_events(System *system, Stepper *stepper, Tolerance tolerance);
/* If a mode should change within the step, moves *end back to there. */
bool cph_find_event(Events *events, double start, double *end, bool is_fresh);
/* Frees each mode that has just changed, if its condition has since leapt. Returns whether any has leapt
 * back. */
bool cph_release_modes(Events *events, double t, const double *z);
/* An event is found between a step's points, so a condition may truly cross a little later. Gives how much.
 */
double cph_time_to_cross(const Events *events, double t, const double *z);
void cph_change_modes(Events *events, double t);

#endif
