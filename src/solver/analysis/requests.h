/* What a deck asks for. The compiler writes it as lines, with tabs between their words:
 *
 *   axis     OWNER NAME even|geometric FIRST LAST COUNT     OWNER is an analysis, or step.
 *   axis     OWNER NAME list VALUE...
 *   print    ANALYSIS PROBE|FORMULA                         A default column.
 *   unmet    CARD WHY
 *   premise  WHAT SHARE EDGE EDGE EDGE                      A warning, if the first edge peaks too high.
 *   term     number VALUE | probe PROBE | tunable NAME | result|phasor MEASURE | axis | OPERATION A B C
 *   field    NAME TERM
 *   measure  NAME ANALYSIS KIND                             It has the terms and fields since the last.
 *   formula  NAME ANALYSIS                                  The same, for an expression of .print.
 *
 * A premise fails if, in a transient, the peak of its first edge's unknown passes that share of the others'.
 *
 * A term is known by its place among those of its measurement. Emitted programs hold this text, so it can
 * be added to, but not changed. */
#ifndef SOLVER_ANALYSIS_REQUESTS_H
#define SOLVER_ANALYSIS_REQUESTS_H

#include "solver/record/guard.h"

typedef VECTOR(const char *) Headings;

typedef struct {
    const char *owner, *name;
    Numbers points;
} Axis;

typedef VECTOR(Axis) Axes;

typedef struct {
    const char *operation, *name; /* The name of a probe, a tunable value or a result. */
    double number;
    int32_t operands[3];
} Term;

typedef struct {
    const char *name;
    int32_t term;
} Field;

typedef struct {
    const char *name, *analysis, *kind;
    VECTOR(Term) terms;
    VECTOR(Field) fields;
} Measure;

typedef struct {
    const char *subject, *text;
} Remark;

typedef struct {
    const char *text;
    double share;
    const char *edges[3];
} Premise;

typedef VECTOR(Premise) Premises;

typedef struct {
    Axes axes;
    Premises premises;
    VECTOR(Remark) prints, unmet;
    VECTOR(Measure) measures, formulas;
} Requests;

Requests cph_read_requests(const char *text);
Axes cph_axes_of(const Requests *requests, const char *owner);
/* Each point of some axes in turn, as a row of their values. The first moves fastest. */
Numbers cph_grid(const Axes *axes);

#endif
