#include "cli/cli.h"
const double *consistent_start(const Dae *dae, const Rest *rest) { (void)rest; return NEW(double, 2*dae->size); }
