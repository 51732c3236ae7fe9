/* Switches, controlled by a voltage or by a current. */
#include "circuit/device.h"

/* PSpice's switch: between off and on, the logarithm of the resistance follows a cubic. */
static const char *const smooth_conductance =
    "x = (control - off_at)/(on_at - off_at); x = region(x, region(x - 1, 1, x), 0);"
    "v*exp(log(roff/ron)*x*x*(3 - 2*x))/roff";

/* The switch's memory is an unknown: z = control - threshold + (z > 0 ? hysteresis : -hysteresis).
 * Within the band this has two solutions, and the solver stays on the one that it has. */
static void add_memory(Lowering *lowering, Expr control, bool by_voltage) {
    const int32_t loop = by_voltage ? 0 : add_terminal(lowering, lowering->nodes.at[0]);
    const Expr z = add_port(lowering, "state", by_voltage ? 2 : loop, by_voltage ? 3 : loop);
    bind(&lowering->sheet, "control", control);
    branch_at(lowering, z)->voltage =
        sheet(lowering, "vstate + unit*(threshold - (vstate > 0 ? hysteresis : -hysteresis) - control)");
    lowering->initials.at[1] = number(instance_gives(lowering, "on") ? 1 : -1);
}

void lower_switch(Lowering *lowering) {
    const bool by_voltage = lowering->element->letter == 's';
    read_sheet(lowering,
               by_voltage ? "ron=1 roff=0 threshold|vt=0 hysteresis|vh=0 on_at|von=1 off_at|voff=0"
                          : "ron=1 roff=0 threshold|it=0 hysteresis|ih=0 on_at|ion=1e-3 off_at|ioff=0",
               "on=0 off=0");
    const bool is_pspice = span_among(lowering->element->detail->model->type, "vswitch iswitch");
    const bool has_ends =
        model_gives(lowering, "von|voff|ion|ioff") || (is_pspice && !model_gives(lowering, "vt|vh|it|ih"));
    if (!model_gives(lowering, "roff"))
        sheet(lowering, is_pspice ? "roff = 1e6" : "roff = 1/max(gmin, 1e-30)");
    require_positive(lowering, "ron roff");
    const Expr contact = add_port(lowering, NULL, 0, 1);
    const Expr control = by_voltage
                             ? expr_leaf(OP_VOLTAGE, lowering->nodes.at[2], lowering->nodes.at[3])
                             : divide(expr_leaf(OP_CURRENT, lowering->element->detail->references.at[0], 0),
                                      sheet(lowering, "outer"));
    if (has_ends || nominal(sheet(lowering, "hysteresis")) < 0) {
        if (!has_ends) /* LTspice's negative hysteresis asks for a smooth change of that width. */
            sheet(lowering, "on_at = threshold - hysteresis; off_at = threshold + hysteresis");
        bind(&lowering->sheet, "control", control);
        set_current(lowering, contact, smooth_conductance);
        return;
    }
    /* A current is taken in milliamperes, so that z is of the size of a voltage. */
    bind(&lowering->sheet, "unit", number(by_voltage ? 1 : 1e3));
    add_memory(lowering, by_voltage ? ZERO : control, by_voltage);
    set_current(lowering, contact, "v*(vstate > 0 ? 1/ron : 1/roff)");
}
