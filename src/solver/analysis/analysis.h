/* The questions that a circuit can be asked. */
#ifndef SOLVER_ANALYSIS_ANALYSIS_H
#define SOLVER_ANALYSIS_ANALYSIS_H

#include "base/analysis.h"
#include "solver/analysis/requests.h"
#include "solver/method/resting.h"
#include "solver/method/stepper.h"

/* Rows in memory. The first columns are the axes. */
typedef struct {
    int32_t axes;
    Headings names;
    Numbers cells;
} Table;

static inline int32_t cph_rows(const Table *table) {
    return table->names.count ? table->cells.count / table->names.count : 0;
}

static inline double cph_cell(const Table *table, int32_t row, int32_t column) {
    return table->cells.at[(ptrdiff_t)row * table->names.count + column];
}

typedef struct {
    int64_t steps, rejected, iterations, factorisations, jacobians, breakpoints, events;
    int32_t unknowns;
    double stored_first, stored_last, supplied, dissipated;
    Tolerance tolerance; /* The loosest that was in force. */
    char why[100];       /* The default is not the usual one; or empty. */
} Statistics;

/* Where an analysis sends what it finds. All but the first two may be null. */
typedef struct Sink {
    void (*heading)(struct Sink *sink, const Table *empty);
    void (*row)(struct Sink *sink, const double *cells);
    void (*warn)(struct Sink *sink, const char *message);
    void (*progress)(struct Sink *sink, double share);
    /* Of a transient: each step, with the unknowns at its middle; and each jump that no event explains. */
    void (*step)(struct Sink *sink, double from, double to, const double *x);
    void (*snap)(struct Sink *sink, double t, int32_t unknown);
} Sink;

/* The results of measurements, by name. One that has found nothing is NaN. */
typedef struct {
    Headings names;
    Numbers values;
    double *phasors; /* The two parts of each result that is complex; zeros for one that is not. */
} Results;

/* One run of one analysis. A value of 0 asks for the netlist's, or the default. */
typedef struct Job {
    const Analysis *analysis;
    const cph_model *model;
    const Requests *requests;
    Axes axes; /* Those that the analysis's card gives. */
    double stop, step, rtol, atol, max_step;
    bool prints_expressions;
    Headings probes;
    Numbers points; /* If any, the rows are at these values of the axes. */
    const cph_method *method;
    void *method_state; /* For the caller to destroy, whatever happens. */
    Sink *sink;
    bool wants_energy, wants_plot;
    Results *results; /* If given, the analysis takes its measurements, and needs to give no rows. */
    Statistics statistics;
    Table plot;    /* What to draw, where that is not the rows. */
    Table phasors; /* Of a complex analysis: each signal's real and imaginary part. */
} Job;

/* analysis.c */
extern const Analyses cph_analyses;
/* The first runs the circuit as it is written. The second can be run whatever the deck asks for. */
extern const Analysis cph_transient, cph_operating;
const char *cph_analysis_names(void); /* As a list in a sentence. */
Tolerance cph_tolerance(const Job *job);
void cph_warn(const Job *job, const char *format, ...) PRINTF_LIKE(2, 3);
/* cph_operating_point, with its warning. */
bool cph_find_operating_point(const Job *job, const Recording *measured, Tolerance tolerance, double *x);
/* Warns if a departure from the operating point x grows, and returns whether it has. */
bool cph_check_stability(const Job *job, System *system, const double *x, const char *where);
/* After a transient, whose unknowns had these peaks. Volts or amperes below `least` mean nothing. */
void cph_check_premises(const Job *job, const Recording *recording, const double *peaks, double least);
/* Sends the heading, which is the axes and then these columns, and returns it. */
Table cph_send_heading(const Job *job, const Headings *columns);
double *cph_tunable(const cph_model *model, Span name); /* Null if there is none. */

/* columns.c: runs the job's analysis, and works out the expressions among its columns. */
void cph_run_analysis(Job *job);

/* probes.c */
/* Those of the job, or of .print for this analysis, or the netlist's, or each node. In lower case. */
Headings cph_list_probes(const Job *job);
Indices cph_probe_nodes(Recording *recording, const Headings *headings);
int32_t cph_name_number(Headings *names, const char *name); /* It adds a name that is new. */
const char *cph_joined(const char *before, Span text, const char *after);

/* Signals as functions of an axis, smooth on each of some intervals. */
typedef struct Curve {
    Numbers ends; /* Two for each interval. */
    /* Gives the real and the imaginary part of each signal. */
    void (*evaluate)(struct Curve *curve, int32_t interval, double x, double *values);
    /* The same for their slopes along the axis. */
    void (*slopes)(struct Curve *curve, int32_t interval, double x, double *slopes);
    bool is_complex;
} Curve;

/* resolve.c, for a curve whose signals do not depend on the interval. False if it had to give up. */
bool cph_resolve(Curve *curve, int32_t signals);

/* ac.c: the part of a complex value that m, p, db, r or i names; NaN for any other word. */
double cph_part(Span word, double real, double imaginary);

/* measure.c. The curve's signals are those that cph_measured_probes gives. */
Headings cph_measured_probes(const Requests *requests, const char *analysis);
void cph_take_measures(const Job *job, Curve *curve);

/* damping.c: keeps a transient's steps long enough to damp the fast mode of a negative capacitor or inductor.
 */
typedef struct {
    const Job *job;
    System *system;
    Stepper *stepper;
    double usual_step;
    int64_t next_look; /* The count of steps at which it may look for such a mode again. */
} Damping;

Damping cph_damping(const Job *job, System *system, Stepper *stepper, double max_step);
bool cph_wants_look(const Damping *damping, double last_step);
/* Looks, if that is due, and warns if it finds a new mode. The stepper must be restarted afterwards. */
bool cph_damp_growth(Damping *damping, const double *z);

/* trace.c: a transient's probes as cubic pieces, for its measurements and its plot. */
typedef struct Trace Trace;

Trace *cph_trace(Job *job, const Table *heading, Watch *probes, double start, double stop);
void cph_trace_step(Trace *trace, Stepper *stepper, double from, double to);
void cph_finish_trace(Trace *trace);

#endif
