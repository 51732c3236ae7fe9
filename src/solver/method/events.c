/* Finds where a condition changes sign within a step, on the dense output. The kernels evaluate the
 * conditions, at a different time on each lane. */
#include "solver/method/modes.h"
#include "solver/method/stepper.h"

#include <float.h>
#include <math.h>

enum { INTERVALS = 6, MOST_CUTS = 26 };
_Static_assert(INTERVALS < 2 * LANES, "two passes of the kernels take the samples");

static const double near_share = 1e-6;  /* Of a condition's peak, or of 1: below this it may be rounding. */
static const double graze_reach = 0.25; /* Of an interval: how far a least margin may be from a parabola's. */
static const double time_roundings = 64;    /* By which the time of an event may be off. */
static const double leap_share = 1e-3;      /* Of a condition's peak: no rounding moves it so far. */
static const double latest_crossing = 1e-2; /* Of an interval: how late the true crossing may be. */
static const Quad cuts = {0.2, 0.4, 0.6, 0.8};
static const Quad early_shares = {1e-5, 1e-4, 1e-3, 1e-2}; /* Of a step. */

Events cph_events(System *system, Stepper *stepper, Tolerance tolerance) {
    const Tape *const tape = &system->recording->tape;
    const int32_t count = tape->conditions.count;
    return (Events){.system = system,
                    .stepper = stepper,
                    .tolerance = tolerance,
                    .conditions = count ? cph_equations(tape, tape->conditions.at, count) : (Equations){0},
                    .samples = NEW(double, 2 * LANES * (size_t)count),
                    .slack = NEW(double, count),
                    .lanes = NEW(double, LANES *(size_t)count),
                    .held = NEW(bool, count),
                    .max_step = HUGE_VAL};
}

/* Writes the conditions at each of the times, one time after another. */
static void evaluate_lanes(const Events *events, const Quad *times, double *values) {
    const System *const system = events->system;
    const Equations *const conditions = &events->conditions;
    const Indices *const inputs = &system->conditions.inputs;
    for (int32_t lane = 0; lane < LANES; lane++) {
        if (!lane || (*times)[lane] != (*times)[lane - 1])
            events->stepper->sample(events->stepper, (*times)[lane], &system->conditions,
                                    system->condition_frame);
        for (int32_t k = 0; k < inputs->count; k++)
            conditions->frame[1 + inputs->at[k]][lane] = system->condition_frame[1 + k];
    }
    cph_set_times(conditions, times, ALL_FROZEN);
    cph_run_kernels(conditions, EXPONENTS_WATCHED, false, 0);
    for (ptrdiff_t k = 0; k < conditions->sums.lines; k++) {
        Quad sum = SPREAD(0);
        EACH_ENTRY(p, conditions->sums, k)
            sum += conditions->sums.value[p] * conditions->frame[conditions->sums.index[p]];
        for (ptrdiff_t lane = 0; lane < LANES; lane++)
            values[lane * conditions->sums.lines + k] = sum[lane];
    }
}

static const double *conditions_at(const Events *events, double t) {
    evaluate_lanes(events, &SPREAD(t), events->lanes);
    return events->lanes;
}

static void bound_rounding(const Events *events, double t) {
    System *const system = events->system;
    events->stepper->sample(events->stepper, t, &system->conditions, system->condition_frame);
    cph_evaluate_conditions(system, t, NULL, ALL_FROZEN);
    cph_bound_conditions(system, ALL_FROZEN);
}

static double margin(const Events *events, int32_t condition, double value) {
    return cph_margin(events->system, condition, value) + events->slack[condition];
}

static bool has_crossed(const Events *events, const double *values) {
    for (int32_t k = 0; k < events->system->conditions.sums.lines; k++)
        if (margin(events, k, values[k]) < 0)
            return true;
    return false;
}

/* Cuts the interval at each lane, down to the last bit of time. Returns the side that has crossed. */
static double locate(const Events *events, double before, double after) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    for (int32_t round = 0; round < MOST_CUTS && nextafter(before, after) < after; round++) {
        const Quad times = before + (after - before) * cuts;
        evaluate_lanes(events, &times, events->lanes);
        for (int32_t lane = 0; lane < LANES && times[lane] < after; lane++)
            if (times[lane] > before)
                *(has_crossed(events, events->lanes + lane * count) ? &after : &before) = times[lane];
    }
    return after;
}

static double allowance(const Events *events, int32_t condition) {
    return 100 * (events->tolerance.relative * events->system->condition_peaks[condition] +
                  events->tolerance.absolute);
}

/* A condition that has just changed may still be on its old side, by the error of locating it. That is let be
 * only if it moves towards its new side, or gets there briefly before the next sample. */
static bool starts_wrong(const Events *events, double start, double h) {
    const System *const system = events->system;
    const ptrdiff_t count = system->conditions.sums.lines;
    const Quad times = start + h * early_shares;
    bool wrong = false;
    evaluate_lanes(events, &times, events->lanes);
    for (int32_t k = 0; k < count; k++) {
        const double shortfall = -cph_margin(system, k, events->samples[k]);
        bool is_leaving = cph_margin(system, k, events->samples[count + k]) > -shortfall;
        for (int32_t lane = 0; lane < LANES; lane++)
            is_leaving |= cph_margin(system, k, events->lanes[lane * count + k]) > 0;
        const double slope = fabs(events->samples[count + k] - events->samples[k]) * INTERVALS / h;
        const double allowed = allowance(events, k) + time_roundings * DBL_EPSILON * start * slope;
        if (events->held[k] || events->slack[k] > 0)
            events->slack[k] = shortfall > 0 && shortfall <= allowed && is_leaving ? 2 * shortfall : 0;
        wrong |= margin(events, k, events->samples[k]) < 0;
    }
    return wrong;
}

/* A place is counted in intervals from the start of the step. */
typedef struct {
    double place;
    int32_t grazer; /* The condition that may just cross there, or -1. */
} Suspect;

/* The sample before which some condition has crossed, or a place between two where a parabola through
 * three says that one grazes its threshold. Beyond INTERVALS if neither. */
static Suspect first_suspect(const Events *events, double after) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    Suspect first = {INTERVALS + 1, -1};
    for (int32_t k = 0; k < count; k++) {
        double m[INTERVALS + 1];
        for (int32_t j = 0; j <= INTERVALS; j++)
            m[j] = margin(events, k, events->samples[j * count + k]);
        for (int32_t j = 1; j <= INTERVALS; j++) {
            const double bend = j < INTERVALS ? m[j - 1] - 2 * m[j] + m[j + 1] : 0;
            const double shift = bend > 0 ? (m[j - 1] - m[j + 1]) / (2 * bend) : 2;
            if (fabs(shift) < 1 && m[j] - bend * shift * shift / 2 < 0.05 * bend && j + shift > after &&
                j + shift < first.place)
                first = (Suspect){j + shift, k};
            if (m[j] < 0 && j > after && j < first.place)
                first = (Suspect){j, -1};
        }
    }
    return first;
}

/* A condition of time alone enters no error estimate, so its own roughness limits the step. */
static void review_samples(Events *events, double h) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    double *const peaks = events->system->condition_peaks;
    double roughness = 0;
    for (int32_t k = 0; k < count; k++) {
        const double *const c = events->samples + k;
        const double fourth =
            c[count] - 4 * c[2 * count] + 6 * c[3 * count] - 4 * c[4 * count] + c[5 * count];
        const double largest = larger(peaks[k], larger(fabs(c[count]), fabs(c[5 * count])));
        roughness = larger(roughness, (fabs(fourth) - 16 * events->system->condition_noise[k]) /
                                          (largest + events->tolerance.absolute));
    }
    events->max_step = roughness > 1e-9 ? h * larger(0.3, pow(0.01 / roughness, 0.25)) : HUGE_VAL;
}

static double time_of_sample(double start, double end, double place) {
    return place < INTERVALS ? start + (end - start) * place / INTERVALS : end;
}

static void take_samples(Events *events, double start, double end) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    cph_refresh_equations(&events->conditions);
    events->sampled = end - start;
    for (int32_t first = 0; first <= INTERVALS; first += LANES) {
        Quad times = {0};
        for (int32_t lane = 0; lane < LANES; lane++)
            times[lane] = time_of_sample(start, end, first + lane);
        evaluate_lanes(events, &times, events->samples + first * count);
    }
}

/* Closes in on a condition's least margin, for as long as that might be below 0. Returns a time at which some
 * condition has crossed, or NaN. */
static double search_graze(const Events *events, int32_t condition, double from, double to) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    for (int32_t round = 0; round < MOST_CUTS; round++) {
        const Quad times = from + (to - from) * cuts;
        double margins[LANES];
        double highest = 0;
        int32_t lowest = 0;
        evaluate_lanes(events, &times, events->lanes);
        for (int32_t lane = 0; lane < LANES; lane++) {
            if (has_crossed(events, events->lanes + lane * count))
                return times[lane];
            margins[lane] = margin(events, condition, events->lanes[lane * count + condition]);
            highest = larger(highest, margins[lane]);
            lowest = margins[lane] < margins[lowest] ? lane : lowest;
        }
        if (!(2 * margins[lowest] < highest))
            break;
        from = lowest > 0 ? times[lowest - 1] : from;
        to = lowest < LANES - 1 ? times[lowest + 1] : to;
    }
    return NAN;
}

/* The first time at which some condition is seen to have crossed, or NaN. It sets `interval`. */
static double first_crossing(Events *events, double start, double end) {
    for (Suspect next = first_suspect(events, 0); next.place <= INTERVALS;
         next = first_suspect(events, next.place)) {
        double t = time_of_sample(start, end, next.place);
        events->interval = (int32_t)ceil(next.place) - 1;
        if (has_crossed(events, conditions_at(events, t)))
            return t;
        if (next.grazer < 0 || events->held[next.grazer])
            continue;
        t = search_graze(events, next.grazer, time_of_sample(start, end, larger(next.place - graze_reach, 0)),
                         time_of_sample(start, end, next.place + graze_reach));
        events->interval -= t < time_of_sample(start, end, events->interval);
        if (!isnan(t))
            return t;
    }
    return NAN;
}

/* A condition that holds may do so by rounding alone. */
static bool barely_holds(const Events *events) {
    const System *const system = events->system;
    const ptrdiff_t count = system->conditions.sums.lines;
    for (int32_t k = 0; k < count; k++)
        if (system->recording->tape.modes[k] &&
            events->samples[INTERVALS * count + k] < near_share * smaller(system->condition_peaks[k], 1))
            return true;
    return false;
}

/* Rounding costs more to bound than all the samples do, so it is taken as 0 until it could matter. */
bool cph_find_event(Events *events, double start, double *end, bool is_fresh) {
    System *const system = events->system;
    const ptrdiff_t count = system->conditions.sums.lines;
    const double h = *end - start;
    if (!count)
        return false;
    take_samples(events, start, *end);
    CLEAR(system->condition_noise, count);
    review_samples(events, h);
    double crossed = is_fresh ? start : first_crossing(events, start, *end);
    if (!isnan(crossed) || events->max_step < h || barely_holds(events)) {
        bound_rounding(events, *end);
        review_samples(events, h);
        events->interval = 0;
        if (is_fresh && starts_wrong(events, start, h)) {
            *end = start;
            return true;
        }
        crossed = first_crossing(events, start, *end);
    }
    const bool found = !isnan(crossed);
    if (found)
        *end = locate(events, time_of_sample(start, *end, events->interval), crossed);
    const double *const values = found ? conditions_at(events, *end) : events->samples + INTERVALS * count;
    for (int32_t k = 0; k < count; k++) {
        if (!found) {
            system->condition_peaks[k] = larger(system->condition_peaks[k], fabs(values[k]));
            system->condition_highs[k] = larger(system->condition_highs[k], values[k]);
        }
        events->slack[k] = smaller(events->slack[k], larger(0, -2 * cph_margin(system, k, values[k])));
        events->held[k] = false;
    }
    return found;
}

/* A condition becomes false just before it falls to 0, and true just after it rises from 0. Two switches that
 * conduct in turn would both be open in between, and an inductor would lose its current. So a condition that
 * is within its threshold of 0 at an event, and rises well past that in the samples around it, changes with
 * the event. At the end of a step it is taken to go on rising, and the next step shows whether it does. */
static bool is_about_to_hold(const Events *events, int32_t k, double value) {
    const ptrdiff_t count = events->system->conditions.sums.lines;
    const double threshold = cph_margin(events->system, k, 0);
    const double before = events->samples[MAX(events->interval - 1, 0) * count + k];
    const double after = events->samples[MIN(events->interval + 2, INTERVALS) * count + k];
    return !events->system->recording->tape.modes[k] && fabs(value) <= threshold && before < -threshold &&
           (after > threshold || (events->interval == INTERVALS - 1 && after >= -threshold));
}

void cph_change_modes(Events *events, double t) {
    System *const system = events->system;
    const Tape *const tape = &system->recording->tape;
    const double *const values = conditions_at(events, t);
    for (int32_t k = 0; k < tape->conditions.count; k++) {
        if (!(margin(events, k, values[k]) < 0) && !is_about_to_hold(events, k, values[k]))
            continue;
        tape->modes[k] = !tape->modes[k];
        events->held[k] = true;
        events->last_changed = k;
    }
}

double cph_time_to_cross(const Events *events, double t, const double *z) {
    System *const system = events->system;
    const ptrdiff_t count = system->conditions.sums.lines;
    const double *const around = events->samples + events->interval * count;
    double longest = 0;
    cph_evaluate_conditions(system, t, z, ALL_FROZEN);
    for (int32_t k = 0; k < count; k++) {
        const double shortfall = -cph_margin(system, k, system->condition_values[k]);
        const double intervals = 2 * shortfall / fabs(around[count + k] - around[k]);
        if (events->held[k] && shortfall > 0 && intervals < latest_crossing)
            longest = larger(longest, intervals * events->sampled / INTERVALS + 4 * DBL_EPSILON * t);
    }
    return longest;
}

bool cph_release_modes(Events *events, double t, const double *z) {
    System *const system = events->system;
    bool has_any = false;
    cph_evaluate_conditions(system, t, z, ALL_FROZEN);
    for (int32_t k = 0; k < system->conditions.sums.lines; k++) {
        const double lead = cph_margin(system, k, system->condition_values[k]);
        if (!events->held[k] || fabs(lead) <= allowance(events, k) + leap_share * system->condition_peaks[k])
            continue;
        events->held[k] = false;
        has_any |= lead < 0;
    }
    return has_any;
}
