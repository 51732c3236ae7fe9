/* Lets another integrator, such as IDA, step an index-1 form in which each Diff is that of an unknown. */
#include "solver/method/stepper.h"

#include <math.h>

typedef struct {
    cph_dae dae; /* First, so that the callbacks can find the rest. */
    Stepper stepper;
    Problem problem;
    const Basis *basis;
    const cph_method *method;
    void *state;
    double origin;       /* The integrator counts time from its restart, which keeps short steps exact. */
    int32_t *unknown_of; /* By rate. */
    double step[2];      /* The ends of its last step, in that time. */
    double *x, *dx, *absolute;
} External;

static External *external_of(Stepper *stepper) {
    return (External *)(void *)((char *)stepper - offsetof(External, stepper));
}

static void evaluate(const External *external, double t, const double *x, const double *dx,
                     bool with_slopes) {
    System *const system = external->problem.system;
    Quad *const frame = system->equations.frame;
    cph_set_times(&system->equations, &SPREAD(external->origin + t), ALL_FROZEN);
    for (int32_t k = 0; k < system->size + system->rates; k++)
        frame[1 + k] = SPREAD(k < system->size ? x[k] : dx[external->unknown_of[k - system->size]]);
    cph_evaluate_system(system, external->basis,
                        &(Pass){.limiting = EXPONENTS_NOTED, .with_slopes = with_slopes});
}

static int residual(cph_dae *dae, double t, const double *x, const double *dx, double *f) {
    const External *const external = (const External *)dae;
    bool finite = true;
    evaluate(external, t, x, dx, false);
    for (int32_t k = 0; k < dae->size; k++) {
        f[k] = external->basis->vector[k][0];
        finite &= isfinite(f[k]) != 0;
    }
    return finite;
}

static void jacobian(cph_dae *dae, double t, const double *x, const double *dx, double s, double *values) {
    const External *const external = (const External *)dae;
    evaluate(external, t, x, dx, true);
    cph_stamp(external->problem.system, external->basis);
    cph_linearise(external->basis, 0);
    cph_fill_matrix(external->basis, s, values);
}

static void restart(Stepper *stepper, double t, const double *z, const double *charges) {
    External *const external = external_of(stepper);
    const System *const system = external->problem.system;
    (void)charges;
    CLEAR(external->dx, system->size);
    for (int32_t k = 0; k < system->rates; k++)
        external->dx[external->unknown_of[k]] = z[system->size + k];
    external->origin = t;
    external->step[1] = 0;
    if (!external->method->restart(external->state, 0, z, external->dx))
        cph_fail(STATUS_FAILED, "at t = %.9g: the integrator could not be restarted", t);
}

static void interpolate(const External *external, double t) {
    if (!external->method->interpolate(
            external->state, smaller(larger(t - external->origin, external->step[0]), external->step[1]),
            external->x, external->dx))
        cph_fail(STATUS_FAILED, "at t = %.9g: the integrator could not interpolate", t);
}

/* As in the bundled method, an unknown that passes through 0 keeps a share of its peak as tolerance. */
static bool advance(Stepper *stepper, double end, double max_step, double *t) {
    External *const external = external_of(stepper);
    System *const system = external->problem.system;
    const double length = end - external->origin;
    external->step[0] = external->step[1];
    const bool moved = external->method->advance(external->state, length, max_step, &external->step[1]);
    *t = external->step[1] < length ? MIN(external->origin + external->step[1], end) : end;
    system->factorisations += external->dae.factorisations;
    external->dae.factorisations = 0;
    system->culprit = external->dae.worst;
    if (!moved)
        return false;
    stepper->steps++;
    interpolate(external, *t);
    for (int32_t k = 0; k < system->size; k++)
        external->absolute[k] =
            larger(external->absolute[k], 0.1 * external->dae.relative_tolerance * fabs(external->x[k]));
    return true;
}

static double input_value(const External *external, int32_t input) {
    return input < external->dae.size ? external->x[input]
                                      : external->dx[external->unknown_of[input - external->dae.size]];
}

static void sample(Stepper *stepper, double t, const Program *program, double *frame) {
    const External *const external = external_of(stepper);
    interpolate(external, t);
    frame[0] = t;
    for (int32_t k = 0; k < program->inputs.count; k++)
        frame[1 + k] = input_value(external, program->inputs.at[k]);
}

static void state(Stepper *stepper, double t, double *z, double *charges) {
    const External *const external = external_of(stepper);
    const System *const system = external->problem.system;
    interpolate(external, t);
    for (int32_t k = 0; k < system->size + system->rates; k++)
        z[k] = input_value(external, k);
    for (int32_t k = 0; k < system->rates; k++)
        charges[k] = z[external->unknown_of[k]];
}

/* A multistep method's global error is far above its local one, so it gets a tighter tolerance. */
Stepper *cph_external(const Problem *problem, const cph_method *method, void **method_state) {
    const double tightening = 0.05;
    const System *const system = problem->system;
    const Tape *const tape = &system->recording->tape;
    External *const external = NEW(External, 1);
    *external =
        (External){.stepper = {.restart = restart, .advance = advance, .sample = sample, .state = state},
                   .problem = *problem,
                   .basis = cph_basis(problem->system, BASIS_EDGES),
                   .method = method,
                   .unknown_of = NEW(int32_t, system->rates),
                   .x = NEW(double, system->size),
                   .dx = NEW(double, system->size),
                   .absolute = NEW(double, system->size)};
    for (int32_t k = 0; k < system->rates; k++)
        external->unknown_of[k] = tape->records.at[tape->records.at[tape->rates.at[k]].a].a;
    for (int32_t k = 0; k < system->size; k++)
        external->absolute[k] = problem->tolerance.absolute * system->recording->scale[k];
    external->dae = (cph_dae){system->size,
                              external->basis->matrix.start,
                              external->basis->matrix.index,
                              external->absolute,
                              larger(tightening * problem->tolerance.relative, 1e-14),
                              residual,
                              jacobian,
                              0,
                              -1};
    *method_state = external->state = method->create(&external->dae);
    if (!external->state)
        cph_fail(STATUS_FAILED, "the integrator could not be set up");
    return &external->stepper;
}
