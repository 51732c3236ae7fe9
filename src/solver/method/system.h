/* A recorded circuit as equations F(t, x, w) = 0, where each rate w is the derivative of a charge
 * Q(t, x), the operand of a Diff. A vector z is x and then w. */
#ifndef SOLVER_METHOD_SYSTEM_H
#define SOLVER_METHOD_SYSTEM_H

#include "solver/record/equations.h"
#include "solver/record/recording.h"

typedef struct {
    double relative, absolute;
} Tolerance;

/* What Newton's systems are solved for. The residual is the same in each. */
typedef enum {
    BASIS_EDGES, /* Every unknown. */
    BASIS_TWIGS, /* Less each link that its loop gives. This never loses digits to a strong coupling. */
    BASIS_NODES, /* The same, with potentials for the twigs' voltages. This has the fill of nodal analysis. */
    BASIS_COUNT
} BasisKind;

typedef struct {
    const Recording *recording;
    Equations equations; /* F, and then Q. */
    Program conditions;
    int32_t size, rates;
    /* Where unknown k is in z. It is k, unless the states are given and their rates are sought. */
    int32_t *place;
    bool has_charges;
    /* The charges that are linear, and then those that need the kernels. */
    Indices charge_lists[2];
    Sums charge_sums[2];
    bool runs_twice;    /* A kernel needs the rate of one of the second kind. */
    Sums charge_slopes; /* dQ/dx */
    Quad *charges, *step, *change;
    struct Basis *bases[BASIS_COUNT];
    BasisKind sparsest, settling;
    bool *is_state;  /* By unknown: a charge depends on it. */
    bool *is_output; /* By unknown: it appears in one equation only, so nothing depends on it. */
    double *condition_frame, *condition_values;
    double *condition_peaks, *condition_highs; /* The largest size so far, and the largest value. */
    double *condition_noise, *condition_errors;
    double *source_peaks; /* By function of time. */
    const Quad *errors;   /* Random ones, of the size of rounding. */
    int64_t factorisations, jacobians;
    bool modes_cycle; /* Each choice of modes had a solution, which called for another. */
    int32_t culprit;  /* The unknown behind the last failure. */
} System;

/* The tape must have been surveyed. */
void cph_system(System *system, const Recording *recording, bool states_given);
/* The system's recording has inputs, which take the model's present tunable values. */
void cph_retune_system(System *system, Recording *recording);
/* Where potentials have lost their digits, the dearer basis is tried. False if it is in use already. */
bool cph_leave_nodes(System *system);
const char *cph_compact_model(const System *system); /* The name of an element that is one, or null. */
/* t is NaN at rest. The first names an edge, unless that is -1, and the second the culprit. */
_Noreturn void cph_fail_in(const cph_model *model, int32_t edge, double t, const char *what);
_Noreturn void cph_fail_at(const System *system, double t, const char *what);

typedef enum { OMITS_NOTHING, OMITS_UNDEFINED, OMITS_QUOTIENTS } Omission;
enum { HAS_OMITTED = 4 }; /* With what the kernels say. */

/* One evaluation of the frame. With `w`, the rates are W (Q - base); otherwise they are in the frame. */
typedef struct {
    const LaneMatrix *w;
    const double *base;
    Limiting limiting;
    bool with_slopes;
    uint32_t counted_lanes;
    const double *slack; /* As a KernelCall has it. */
    Omission omission;
    uint32_t noise; /* Unless this is 0, each term of each sum is off by a rounding error, with this seed. */
} Pass;

/* Works out the links, the charges, the rates, and the residual as the basis's vector. With no basis, only
 * the laws and the charges.
 */
int32_t cph_evaluate_system(System *system, const struct Basis *basis, const Pass *pass);
void cph_charges_at(System *system, double t, const double *z, double *charges);
void cph_charge_change(const System *system); /* `change` becomes dQ/dx times `step`. */
void cph_disturb_sources(const System *system, uint32_t seed, Evaluation how);
void cph_note_sources(const System *system);

#endif
