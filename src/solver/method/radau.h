/* The state that the files of the Radau method share. */
#ifndef SOLVER_METHOD_RADAU_H
#define SOLVER_METHOD_RADAU_H

#include "solver/method/stepper.h"

#include <math.h>

enum { STAGES = 3, END = STAGES - 1, CHECK = STAGES, START = STAGES };

/* The stages, and the checkpoint, where the error of the cubic through them is largest. */
static const Quad nodes = {0.15505102572168219, 0.64494897427831781, 1, 0.86};
static const double real_root = 3.6378342527444957;

static const double first_step = 1e-5; /* Of the run. */
static const double same_step = 1e-9;  /* Steps that differ by this share differ only by rounding. */

typedef struct Radau Radau;

/* A way to solve Newton's system for all the lanes. Each works on the basis's vector. */
typedef struct StageSolver {
    /* For the frame's slopes and this step. With `anew`, the pivots are chosen again. */
    Soundness (*factor)(struct StageSolver *solver, double h, bool anew);
    void (*solve)(struct StageSolver *solver);
    /* The same, where every lane of the vector is alike, and only the last stage is wanted, and that roughly.
     */
    void (*filter)(struct StageSolver *solver);
    bool is_dear; /* Its factors should be used again. */
} StageSolver;

StageSolver *cph_coupled_solver(System *system, Basis *basis, const LaneMatrix *w); /* coupled.c */
StageSolver *cph_modal_solver(System *system, Basis *basis, const LaneMatrix *w);   /* modal.c */

struct Radau {
    Stepper stepper;
    Problem problem;
    System *system;
    Basis *basis;
    /* The rates are W times the changes of charge: for a step of 1, and for the trial. */
    LaneMatrix unit_w, w;
    StageSolver *solver;
    int32_t n, rates, length;
    Evaluation how;
    double t, h;
    double *now;                         /* z and the charges at t. */
    Indices condition_inputs;            /* The inputs that are followed closely, to place events. */
    Indices law_inputs, junction_inputs; /* The unknowns that a kernel reads, and that are no states. */
    /* The last step. Each of z and the charges has its stages, and in the last lane its start. */
    double last_t, last_h;
    Quad *last;
    double trial_h;
    Quad *trial; /* The unknowns of a step that was rejected, in the same form. */
    Quad *start_exponents;
    Quad *last_exponents; /* In the form of `last`. */
    Quad *quiet;          /* Work space for measuring noise, which ends as a sample of that of z. */
    Gauges gauges;
    Sparse companions; /* For each charge of several voltages, those unknowns. */
    double *slack;     /* By slot of the frame: how far it may move and leave an element idle. */
    double *starts, *probe_peaks, *probe_noise, *probe_values;
    double largest; /* Of all the unknowns so far, in volts and amperes. */
    double last_error;
    double curvature;  /* Of the equations, as Newton's method last found it: an update over the square of the
                          one before. */
    double proven_h;   /* A step at which the factors were seen to be accurate. */
    double noise_h;    /* The step for which noise was last measured, */
    int32_t noise_age; /* and the trials since then. */
    int32_t filter_rest; /* The steps for which a second filter of the error may yet be left out. */
    int32_t iterations;
    bool is_fresh, is_noisy;
};

/* The cubic is its start, plus these weights times the stages' departures from that. */
static inline void cubic_weights(double theta, double weights[STAGES]) {
    for (int32_t i = 0; i < STAGES; i++) {
        const double b = nodes[(i + 1) % STAGES];
        const double c = nodes[(i + 2) % STAGES];
        weights[i] = theta * (theta - b) * (theta - c) * (1 / (nodes[i] * (nodes[i] - b) * (nodes[i] - c)));
    }
}

/* The parabola through the stages alone. */
static inline void parabola_weights(double theta, double weights[STAGES]) {
    for (int32_t i = 0; i < STAGES; i++) {
        const double b = nodes[(i + 1) % STAGES];
        const double c = nodes[(i + 2) % STAGES];
        weights[i] = (theta - b) * (theta - c) * (1 / ((nodes[i] - b) * (nodes[i] - c)));
    }
}

static inline double blend(const Quad *stages, double start, const double weights[STAGES]) {
    return start + (weights[0] * ((*stages)[0] - start) + weights[1] * ((*stages)[1] - start) +
                    weights[2] * ((*stages)[2] - start));
}

static inline double allowed_error(const Radau *radau, double scale, double size, double peak) {
    return radau->problem.tolerance.absolute * scale +
           radau->problem.tolerance.relative * MAX(size, peak_share * peak);
}

/* stages.c. The trial step is in the system's frame. */
void cph_use_basis(Radau *radau, BasisKind kind);
/* What the iteration starts from: the step's start; the last step, straight on or along its cubic; or a
 * longer trial. */
typedef enum { GUESS_LEVEL, GUESS_STRAIGHT, GUESS_ONWARD, GUESS_WITHIN } Predictor;

bool cph_solve_stages(Radau *radau, double h, Predictor guess, int32_t divergences);
void cph_measure_noise(Radau *radau, double h);

/* The latest try at a step, and how many tries before it failed. */
typedef struct {
    double h, error, crest;
    bool has_converged;
    int32_t failures, divergences; /* The second counts those on which Newton's method failed. */
} Trial;

/* control.c. The two plans set radau->h. The second counts the failure, and returns false if no shorter step
 * is possible. */
double cph_choose_step(const Radau *radau, const Trial *trial, double left, double max_step);
Predictor cph_choose_guess(const Radau *radau, const Trial *trial);
void cph_plan_next_step(Radau *radau, const Trial *trial);
bool cph_plan_retry(Radau *radau, Trial *trial);

/* peaks.c. The first cuts a step that is yet to be tried, and the others are of the trial step. */
double cph_step_to_turn_on(const Radau *radau, double h);
double cph_phase_error(const Radau *radau); /* Above 1, it spans too much of some sine. */
double cph_first_crest(const Radau *radau); /* The share of it at which a junction conducts unseen, or 1. */

/* weights.c */
Sparse cph_find_companions(const System *system);
Gauges cph_gauges(const System *system, Tolerance tolerance);
void cph_note_peaks(Radau *radau);
void cph_take_noise(Radau *radau, double h);               /* From the sample. */
void cph_blame(const Radau *radau, const double *weights); /* Names the worst of the system's step. */

/* defect.c. The error is that of the trial step, and 1 is the tolerance. */
void cph_find_law_inputs(Radau *radau);
double cph_estimate_error(Radau *radau, double h, bool doubts_start);

#endif
