/* Takes a circuit from its initial values to its stop time, piece by piece and event by event. */
#include "solver/analysis/energy.h"
#include "solver/method/modes.h"
#include "solver/vector/cores.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

enum { MOST_DEFAULT_ROWS = 1000 * 1000 };

/* A stall is a run of restarts within `stall_span`. These bound what one may hold. */
enum { MOST_CROSSINGS = 200, MOST_EVENTS = 5000, MOST_EMPTY_STEPS = 100 * 1000 };
enum { MOST_REPEATS = 8 }; /* Of events at one time, besides one for each condition. */

/* Each is a share of the run. */
static const double stall_span = 1e-5, same_time = 1e-9;
static const double first_crossing = 1e-11, longest_crossing = 1e-8;

/* The default for compact models. Their capacitances jump wherever a transistor changes direction, and each
 * jump that the tolerance resolves costs the whole circuit some twenty steps. */
static const double compact_rtol = 1e-4;

static const double affordable_work = 3e5; /* Steps times unknowns, at a tolerance of 1e-6. */

/* The terms of an expression may cancel, and in a linear circuit more digits cost little. */
static const double expression_rtol = 1e-8;

typedef struct {
    Job *job;
    const cph_model *model;
    Recording recording;
    System system;
    System given_states; /* For an integrator that needs exact derivatives at a restart. */
    Watch probes;
    Energy energy; /* It has no roots unless it is wanted. */
    Table heading;
    Trace *trace; /* Null if there is neither a measurement nor a plot. */
    Stepper *stepper;
    Events events;
    Damping damping;
    Tolerance tolerance;
    double t, start, stop, step, span;
    double *z, *charges;
    double *sources; /* The functions of time and the sides of the choices, before a change of piece. */
    double next_row; /* Its time; infinite after the last. */
    int64_t row_number;
    double stall_time;         /* Where the present run of restarts began, */
    int32_t stalls, crossings; /* and how long it is. */
    double piece_start;
    double event_time; /* Of the last event, */
    int32_t repeats;   /* and how many came at nearly that time. */
    double *cells, *first_row;
    int32_t rounds; /* Of changes to the held values, since time last moved on. */
    bool has_moved, bounds_steps;
} Run;

static Watch watch(const Tape *tape, const Indices *roots) {
    Program program = cph_compile(tape, roots->at, roots->count, false);
    cph_give_kernels(&program, roots->at);
    return (Watch){program, NEW(double, program.frame_size), NEW(double, roots->count)};
}

static void prepare(Run *run, const double *guess) {
    Job *const job = run->job;
    Recording *const recording = &run->recording;

    cph_record(recording, run->model, run->model->unknowns, DIFF_KEPT);
    const Headings names = cph_list_probes(job);
    const Indices probes = cph_probe_nodes(recording, &names);
    if (job->wants_energy)
        run->energy = cph_record_energy(recording);
    if (recording->tape.is_broken)
        cph_escape(ESCAPE_NO_MEMORY);
    cph_measure(recording, guess);
    const Indices groups[] = {{recording->f, run->model->unknowns, 0}, probes, run->energy.roots};
    Indices roots = {0};
    for (int32_t g = 0; g < COUNT_OF(groups); g++)
        for (int32_t k = 0; k < groups[g].count; k++)
            PUSH(roots, groups[g].at[k]);
    cph_survey(&recording->tape, &roots);
    cph_system(&run->system, recording, false);
    if (job->method)
        cph_system(&run->given_states, recording, true);
    run->probes = watch(&recording->tape, &probes);
    if (job->wants_energy)
        cph_prepare_energy(&run->energy, &recording->tape);
    run->z = NEW(double, run->system.size + run->system.rates);
    run->sources = NEW(double, run->system.equations.one + run->system.equations.choices.count -
                                   run->system.equations.inputs);
    run->charges = NEW(double, run->system.rates);
    run->heading = cph_send_heading(job, &names);
    run->cells = NEW(double, run->heading.names.count);
    if ((job->results || job->wants_plot) && run->stop > run->start)
        run->trace = cph_trace(job, &run->heading, &run->probes, run->start, run->stop);
}

/* The rows are at the start, at the multiples of the step, and at the stop. */
static void find_next_row(Run *run) {
    const Numbers *const times = &run->job->points;
    const int64_t number = run->row_number++;
    if (times->count) {
        run->next_row = number < times->count ? times->at[number] : HUGE_VAL;
        return;
    }
    const double slack = 1e-7 * MIN(run->step, run->span);
    const double multiple = (floor((run->start + slack) / run->step) + (double)number) * run->step;
    if (number == 0)
        run->next_row = run->start;
    else
        run->next_row = run->next_row >= run->stop     ? HUGE_VAL
                        : multiple < run->stop - slack ? multiple
                                                       : run->stop;
}

/* Writes the rows up to a time: from the last step, or else from run->z. */
static void write_rows(Run *run, double until, bool from_step) {
    const Watch *const probes = &run->probes;
    for (; run->next_row <= until; find_next_row(run)) {
        if (from_step)
            run->stepper->sample(run->stepper, run->next_row, &probes->program, probes->frame);
        run->cells[0] = run->next_row;
        cph_evaluate(&probes->program, probes->frame, run->next_row, from_step ? NULL : run->z, ALL_FROZEN,
                     run->cells + 1);
        if (!run->first_row)
            run->first_row = DUPLICATE(double, run->cells, run->heading.names.count);
        for (int32_t k = 1; k < run->heading.names.count; k++) {
            if (!isfinite(run->cells[k]))
                cph_fail(STATUS_FAILED, "at t = %.9g: %s is not finite", run->next_row,
                         run->heading.names.at[k]);
            run->has_moved |=
                fabs(run->cells[k] - run->first_row[k]) > 1e-6 * fabs(run->first_row[k]) + 1e-12;
        }
        run->job->sink->row(run->job->sink, run->cells);
    }
}

static Settling settling(const Run *run) {
    return (Settling){.t = run->t,
                      .z = run->z,
                      .charges = run->charges,
                      .tolerance = run->tolerance,
                      .held = run->events.held,
                      .is_blind = run->t == 0 && run->model->uic && !run->stepper->steps};
}

static bool try_settle(Run *run) {
    return cph_project(run->job->method ? &run->given_states : &run->system, run->span, settling(run));
}

static void settle(Run *run) {
    if (!try_settle(run))
        cph_fail_at(run->job->method ? &run->given_states : &run->system, run->t,
                    "no consistent values were found");
}

/* Brings all that was compiled from the tape up to date with the piece and the held values. */
static void replay(Run *run) {
    Program *const programs[] = {&run->system.conditions, &run->given_states.conditions,
                                 &run->probes.program};
    cph_replay(&run->recording,
               run->probes.program.timed_count || !run->probes.program.is_linear || run->job->wants_energy);
    for (int32_t k = 0; k < COUNT_OF(programs); k++)
        cph_refresh(programs[k]);
    cph_refresh_equations(&run->system.equations);
    cph_refresh_equations(&run->given_states.equations);
    cph_refresh_equations(&run->energy.equations);
}

static int analysis_of(const Run *run) {
    return run->stop > 0 ? STAGE_TRAN : STAGE_DC;
}

/* Another form found the start, and shares its unknowns by edge. */
static bool start_from(Run *run, const cph_model *other) {
    double *const x = NEW(double, other->unknowns);
    char doubt[CPH_MESSAGE_SIZE] = "";
    const bool found = cph_start(other, analysis_of(run), run->tolerance, run->span, x, doubt);
    if (*doubt)
        cph_warn(run->job, "%s", doubt);
    for (int32_t k = 0; k < run->model->unknowns; k++)
        run->z[k] = cph_is_dummy(run->model, k) ? 0 : x[run->model->unknown_edges[k]];
    return found;
}

/* Returns whether the values are yet to be made consistent. */
static bool find_start(Run *run, const double *guess) {
    const cph_model *const model = run->model;
    COPY(run->z, guess, model->unknowns);
    const bool found = model->start_model ? start_from(run, model->start_model)
                                          : model->uic || cph_find_operating_point(run->job, &run->recording,
                                                                                   run->tolerance, run->z);
    const bool is_at_rest = found && !model->uic;
    if (!found && run->stop == 0)
        cph_fail(STATUS_FAILED, NO_OPERATING_POINT);
    if (!found)
        cph_warn(run->job, NO_OPERATING_POINT "; starting as with uic");
    if (model->memory.count)
        replay(run);
    cph_reset_modes(&run->system, 0, run->z);
    cph_charges_at(&run->system, 0, run->z, run->charges);
    if (!is_at_rest && run->stop == 0)
        settle(run);
    if (!cph_damp_growth(&run->damping, run->z) && is_at_rest && !cph_has_holds(model))
        cph_check_stability(run->job, &run->system, run->z, "");
    if (is_at_rest || run->stop == 0)
        write_rows(run, 0, false);
    return !is_at_rest || model->rest[0] || model->start_model;
}

/* Moves the equations on to the piece of time that starts now. Returns whether anything jumped. */
static bool enter_piece(Run *run, double end) {
    System *const system = &run->system;
    Equations *const equations = &system->equations;
    bool jumped = false;
    cph_set_times(equations, &SPREAD(run->t), ALL_FROZEN);
    cph_note_sources(system);
    for (int32_t slot = equations->inputs + 1; slot <= equations->one + equations->choices.count; slot++)
        run->sources[slot - equations->inputs - 1] = equations->frame[slot][0];
    *run->model->now = run->t + (end - run->t) / 2;
    replay(run);
    cph_set_times(equations, &SPREAD(run->t), ALL_FROZEN);
    for (int32_t k = 0; k < equations->timed.count + equations->choices.count; k++) {
        const bool is_timed = k < equations->timed.count;
        const int32_t slot =
            (is_timed ? equations->timed.at[k] : equations->choices.at[k - equations->timed.count]).result;
        const double change = fabs(equations->frame[slot][0] - run->sources[slot - equations->inputs - 1]);
        jumped |= equations->is_read[slot] && !(change <= (is_timed ? 1e-10 * system->source_peaks[k] : 0));
    }
    return jumped;
}

/* Before an event, each held value that follows a signal catches up with it. */
static void catch_up(Run *run, double end) {
    if (!run->model->memory.count)
        return;
    (void)cph_sample_held(run->model, run->t, run->z);
    (void)cph_advance_held(run->model, run->t);
    (void)enter_piece(run, end);
}

/* After an event, at consistent values. Returns whether they must be found again, in a new piece. */
static bool update_held(Run *run) {
    const cph_model *const model = run->model;
    if (!model->memory.count)
        return false;
    if (cph_release_modes(&run->events, run->t, run->z))
        return true;
    (void)cph_sample_held(model, run->t, run->z);
    const int32_t changed = cph_advance_held(model, run->t);
    if (changed >= 0)
        cph_count_round(model, run->t, changed, &run->rounds);
    return changed >= 0;
}

/* The held values move on from the start, once their samples have settled. Those of a ring never do. */
static void leave_rest(Run *run, bool must_settle) {
    int32_t round = 0;
    do {
        replay(run);
        if (must_settle || round)
            settle(run);
    } while (cph_sample_held(run->model, 0, run->z) >= 0 && ++round < cph_most_rounds(run->model));
    (void)cph_advance_held(run->model, 0);
}

/* Restarts that come without the time moving on would never end. */
static void count_stall(Run *run) {
    if (run->t - run->stall_time > stall_span * run->span) {
        run->stall_time = run->t;
        run->stalls = run->crossings = 0;
    }
    run->stalls++;
}

_Noreturn static void give_up(Run *run, int32_t culprit, bool at_event) {
    const bool is_huge = culprit >= 0 && fabs(run->z[culprit]) > 1e12 * run->recording.scale[culprit];
    if (at_event)
        cph_fail_in(
            run->model, cph_edge_of_mode(&run->system, run->events.last_changed), run->t,
            "a switch or a comparison changes without end; give it hysteresis, or its circuit a capacitance");
    run->system.culprit = culprit;
    cph_fail_at(
        &run->system, run->t,
        is_huge
            ? "the solution grows without bound, so the circuit is unstable"
            : "no step meets the tolerance, however short; the equations may have no solution from here on");
}

/* No step can be taken where something is faster than time's rounding, or where a circuit with no
 * capacitance snaps to another state. One very short step of backward Euler crosses both. It grows until
 * it has a solution: a switch that chatters at first may hold by the end of a longer one. */
static void cross(Run *run, double end, bool at_event) {
    const int32_t culprit = run->system.culprit;
    count_stall(run);
    /* Its error is not controlled, so it must be short against the piece too. A corner has a solution on both
     * sides, and may have to be left by more than rounding can hide. */
    const double reach = at_event && !run->recording.tape.has_jump[run->events.last_changed] ? 100 : 1;
    const double longest =
        reach * MIN(longest_crossing * run->span, MAX(1e-6 * (end - run->piece_start), 1e-14 * end));
    const double utmost =
        MIN(MAX(longest, MIN(longest_crossing * run->span, 1e-3 * (end - run->piece_start))), end - run->t);
    Settling problem = settling(run);
    problem.held = NULL;
    problem.must_jump = true;
    if (++run->crossings > MOST_CROSSINGS)
        give_up(run, culprit, at_event);
    double h = MIN(MIN(first_crossing * run->span * exp2(run->crossings - 1), longest), utmost);
    while (h > 0) {
        problem.t = h < end - run->t ? run->t + h : end;
        problem.s = 1 / h;
        if (cph_settle(&run->system, &problem))
            break;
        if (h == utmost)
            give_up(run, culprit, at_event);
        h = MIN(4 * h, utmost);
    }
    run->t = problem.t;
    CLEAR(run->events.held, run->system.conditions.sums.lines);
    /* A junction that stores only diffusion charge has next to no capacitance once it is off, so its voltage
     * does not fix its rate. The rates of the step then serve the integrator as well. */
    if (run->job->method)
        (void)try_settle(run);
    write_rows(run, run->t, false);
}

/* What an event samples must lie past the threshold. A short step of backward Euler takes it there. */
static void reach_crossing(Run *run, double end) {
    const double h = cph_time_to_cross(&run->events, run->t, run->z);
    Settling problem = settling(run);
    problem.t += h;
    problem.s = 1 / (problem.t - run->t);
    if (!(problem.t > run->t && problem.t < end) || !cph_settle(&run->system, &problem))
        return;
    run->t = problem.t;
    write_rows(run, run->t, false);
}

/* Where a mode changes back and forth at one time, its solution has ended, and another may lie far off. */
static void take_event(Run *run, double end) {
    cph_change_modes(&run->events, run->t);
    catch_up(run, end);
    count_stall(run);
    run->job->statistics.events++;
    run->repeats = run->t - run->event_time < same_time * run->span ? run->repeats + 1 : 0;
    run->event_time = run->t;
    if (run->stalls > MOST_EVENTS + 4 * run->system.conditions.sums.lines)
        give_up(run, -1, true);
    if (run->repeats > MOST_REPEATS + run->system.conditions.sums.lines || !try_settle(run)) {
        run->repeats = 0;
        cross(run, end, true);
    } else if (run->model->memory.count) {
        reach_crossing(run, end);
    }
}

/* Returns false if a held value has changed, which ends the piece early. */
static bool run_piece(Run *run, double end, double max_step) {
    Stepper *const stepper = run->stepper;
    Sink *const sink = run->job->sink;
    run->piece_start = run->t;
    for (bool is_fresh = true; run->t < end;) {
        double reached = run->t;
        if (is_fresh && update_held(run))
            return false;
        if (is_fresh)
            stepper->restart(stepper, run->t, run->z, run->charges);
        const double bound =
            run->bounds_steps ? fmin(cph_step_bound(run->model, run->z), max_step) : max_step;
        if (!stepper->advance(stepper, end, MIN(bound, run->events.max_step), &reached)) {
            if (!is_fresh && !run->job->method)
                stepper->state(stepper, run->t, run->z, run->charges);
            if (sink->snap && run->t - run->event_time > same_time * run->span)
                sink->snap(sink, run->t, run->system.culprit);
            catch_up(run, end);
            cross(run, end, false);
            is_fresh = true;
            continue;
        }
        if (reached == run->t) { /* The step was below the rounding of the time. */
            is_fresh = false;
            count_stall(run);
            if (run->stalls > MOST_EMPTY_STEPS)
                give_up(run, run->system.culprit, false);
            continue;
        }
        const bool has_event = cph_find_event(&run->events, run->t, &reached, is_fresh);
        if (reached > run->t) {
            write_rows(run, reached, true);
            if (run->job->wants_energy)
                cph_add_energy(&run->energy, stepper, run->t, reached, &run->job->statistics);
            if (run->trace)
                cph_trace_step(run->trace, stepper, run->t, reached);
            if (sink->step) {
                stepper->state(stepper, (run->t + reached) / 2, run->z, run->charges);
                sink->step(sink, run->t, reached, run->z);
            }
        }
        const bool looks = !has_event && cph_wants_look(&run->damping, reached - run->t);
        is_fresh = has_event || looks;
        if (reached > run->t && (is_fresh || reached >= end || run->job->method || run->bounds_steps))
            stepper->state(stepper, reached, run->z, run->charges);
        run->rounds = reached - run->t > same_time * run->span ? 0 : run->rounds;
        run->t = reached;
        if (looks)
            cph_damp_growth(&run->damping, run->z);
        if (has_event)
            take_event(run, end);
        if (sink->progress && stepper->steps % (run->system.size > 1000 ? 1 : 64) == 0)
            sink->progress(sink, run->t / run->span);
    }
    catch_up(run, end);
    return true;
}

static void read_request(Run *run) {
    const Job *const request = run->job;
    const cph_model *const model = run->model;
    const Numbers *const times = &run->job->points;
    run->tolerance = cph_tolerance(request);
    run->stop = times->count ? times->at[times->count - 1] : request->stop > 0 ? request->stop : model->stop;
    run->span = run->stop > 0 ? run->stop : 1;
    run->start = model->start;
    if (run->start > run->stop && !times->count)
        cph_fail(STATUS_USAGE, "the stop time is before the start time of .tran, %g", run->start);
    run->step = request->step > 0 ? request->step : model->step > 0 ? model->step : run->span / 1000;
    if (request->results) {
        run->step = run->span;
    } else if (request->step == 0 && !times->count &&
               run->stop - run->start > run->step * MOST_DEFAULT_ROWS * (1 + 1e-9)) {
        const double asked = run->step;
        run->step *= pow(10, ceil(log10((run->stop - run->start) / (run->step * MOST_DEFAULT_ROWS)) - 1e-9));
        cph_warn(
            request,
            "the step of .tran, %g, gives over a million rows, so they are %g apart; --step overrides this",
            asked, run->step);
    }
    if (run->stop / run->step > 1e15)
        cph_fail(STATUS_USAGE, "the step is too small for the stop time");
}

/* Anything but lines and sines can hide a pulse between the stages of a step. */
static bool may_hide_pulse(const Equations *equations) {
    bool may = !equations->is_linear;
    for (int32_t k = 0; k < equations->timed.count; k++) {
        const cph_op op = equations->timed.at[k].op;
        may |= op > CPH_DIFF && op != CPH_SIN && op != CPH_COS && op != CPH_PICK && !cph_is_affine(op) &&
               op != CPH_ADD && op != CPH_SUBTRACT;
    }
    return may;
}

/* As in SPICE, a fiftieth of the run; and MAXSTEP, or else the step of .tran. That one is often only a wish
 * for many rows, so it counts only where a pulse could hide, and as far as is affordable. */
static double longest_step(const Run *run) {
    const cph_model *const model = run->model;
    double asked = run->job->max_step > 0 ? run->job->max_step : model->max_step;
    if (asked == 0 && may_hide_pulse(&run->system.equations)) {
        const double steps =
            affordable_work / MAX(model->unknowns, 10) * pow(1e-6 / run->tolerance.relative, 0.25);
        asked = model->step > 0 ? fmax(model->step, run->span / steps) : 0;
    }
    return fmin(run->span / 50, asked > 0 ? asked : DBL_MAX);
}

/* The index-1 form, which has another form for its start, keeps the usual default. */
static void choose_default(Run *run) {
    Job *const job = run->job;
    const char *const element = cph_compact_model(&run->system);
    const bool is_closer = job->prints_expressions && run->system.equations.is_linear;
    if (job->rtol > 0 || !(element || is_closer) || run->model->start_model)
        return;
    run->tolerance = job->statistics.tolerance =
        cph_tolerance(&(Job){.rtol = element ? compact_rtol : expression_rtol, .atol = job->atol});
    snprintf(job->statistics.why, sizeof job->statistics.why,
             element ? "%s is a compact model" : "%s prints an expression",
             element ? element : "this linear circuit");
}

static void run_transient(Job *job) {
    Run *const run = NEW(Run, 1);
    const cph_model *const model = job->model;
    double *const guess = NEW(double, model->unknowns);
    run->job = job;
    run->model = model;
    read_request(run);
    cph_flush_tiny_numbers();
    *model->now = 0;
    model->initial_guess(guess, model->param);
    cph_begin_held(model, analysis_of(run));
    run->bounds_steps = cph_bounds_steps(model);
    prepare(run, guess);
    choose_default(run);
    const Problem problem = {&run->system, &run->probes, run->tolerance, run->span};
    run->stepper =
        job->method ? cph_external(&problem, job->method, &job->method_state) : cph_radau(&problem);
    run->events = cph_events(&run->system, run->stepper, run->tolerance);
    find_next_row(run);
    const double max_step = longest_step(run);
    run->damping = cph_damping(job, &run->system, run->stepper, max_step);
    bool must_settle = find_start(run, guess);
    if (model->memory.count && run->stop > 0) {
        leave_rest(run, must_settle);
        must_settle = true;
    }
    while (run->t < run->stop) {
        const double breakpoint = model->next_breakpoint(run->t, model->param);
        const double end = breakpoint < run->stop * (1 - 1e-13) ? breakpoint : run->stop;
        if (!(end > run->t))
            cph_fail(STATUS_FAILED, "at t = %.9g: a source's period is too short for the time's rounding",
                     run->t);
        if (enter_piece(run, end) || must_settle || job->method)
            settle(run);
        must_settle = !run_piece(run, end, max_step);
        job->statistics.breakpoints += !must_settle && end < run->stop;
    }
    if (run->trace)
        cph_finish_trace(run->trace);
    if (run->stepper->peaks && job->requests)
        cph_check_premises(job, &run->recording, run->stepper->peaks, run->tolerance.absolute);
    if (!run->has_moved && !job->results && run->stop > 0 && run->system.rates &&
        !run->system.equations.is_linear)
        cph_warn(job,
                 "nothing changed during the run; an oscillator that starts at rest needs a push, from .ic "
                 "or a pulse");
    job->statistics.steps = run->stepper->steps;
    job->statistics.iterations = run->stepper->iterations;
    job->statistics.rejected = run->stepper->rejected;
    job->statistics.factorisations = run->system.factorisations;
    job->statistics.jacobians = run->system.jacobians;
    job->statistics.unknowns = model->unknowns;
}

const Analysis cph_transient = {
    .name = "tran", .title = "Transient Analysis", .card = CARD_TIMES, .axis = "time", .run = run_transient};
