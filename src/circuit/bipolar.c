/* The Gummel-Poon transistor, as SPICE has it (Massobrio and Antognetti, chapter 2). The transport current
 * enters at the collector and leaves at the emitter, so the two junctions' branches carry it. */
#include "circuit/device.h"

enum { COLLECTOR, BASE, EMITTER, SUBSTRATE };

static const char *const model_list = "is=1e-16 bf=100 nf=1 vaf|va=0 ikf|ik|jbf=0 c2=0 ise|jle=c2*is "
                                      "ne|nle=1.5 br=1 nr=1 var|vb=0 ikr|jbr=0 c4=0 isc|jlc=c4*is nc|nlc=2 "
                                      "nk|nkf=0.5 rb=0 irb|jrb|iob=0 rbm=rb re=0 rc=0 cje=0 vje|pe=0.75 "
                                      "mje|me=0.33 tf=0 xtf=0 vtf=0 itf|jtf=0 cjc=0 vjc|pc=0.75 "
                                      "mjc|mc=0.33 xcjc|cdis=1 tr=0 cjs|ccs|csub=0 vjs|ps=0.75 mjs|ms=0 "
                                      "xtb|tb=0 eg=1.11 xti|pt=3 fc=0.5 subs=0";

static const char *const temperature =
    "ratio = kelvin/kelvin0; growth = (ratio - 1)*eg/vt + xti*log(ratio); gain = ratio**xtb;"
    "is = area*is*exp(growth); bf = bf*gain; br = br*gain;"
    "ise = area*ise*exp(growth/ne)/gain; isc = area*isc*exp(growth/nc)/gain";

/* qb is the base charge over its value at rest: the Early effect and high injection. */
static const char *const currents =
    "forward = is*(exp(vbe/(nf*vt)) - 1); reverse = is*(exp(vbc/(nr*vt)) - 1);"
    "early = 1 - (vaf ? vbc/vaf : 0) - (var ? vbe/var : 0);"
    "high = 1 + (ikf ? 4/(area*ikf)*forward : 0) + (ikr ? 4/(area*ikr)*reverse : 0);"
    "qb = (1 + (nk == 0.5 ? sqrt(high) : power(high, nk)))/(2*early);"
    "transport = (forward - reverse)/qb;"
    "ibe = forward/bf + ise*(exp(vbe/(ne*vt)) - 1) + gmin*vbe;"
    "ibc = reverse/br + isc*(exp(vbc/(nc*vt)) - 1) + gmin*vbc;"
    "slowing = xtf*(vtf ? exp(vbc/(1.44*vtf)) : 1)*(itf ? (forward/(forward + area*itf))**2 : 1)";

/* With irb, the resistance falls as the current crowds. The floor under the ratio is a smooth max. */
static const char *const base_resistance =
    "crowd = (ibe + ibc)/(area*irb); crowd = (crowd + sqrt(crowd*crowd + 4e-12))/2 + 1e-6;"
    "z = 6*sqrt(crowd)/(1 + sqrt(1 + 144/pi**2*crowd));"
    "(rbm + (rb - rbm)*(irb ? 3*(tan(z) - z)/(z*tan(z)**2) : 1/qb))/area";

static void add_substrate(Lowering *lowering, bool is_vertical) {
    if (sheet(lowering, "cjs") == ZERO)
        return;
    const int32_t substrate =
        lowering->element->pin_count > SUBSTRATE ? SUBSTRATE : add_terminal(lowering, GROUND);
    const Expr junction = is_vertical ? add_port(lowering, "sub", substrate, COLLECTOR)
                                      : add_port(lowering, "sub", BASE, substrate);
    bind(&lowering->sheet, "charge", depletion_charge(lowering, junction, "area*cjs", "vjs", "mjs", "0"));
    set_current(lowering, junction, "gmin*vsub + ddt(charge)");
}

void lower_bipolar(Lowering *lowering) {
    require_level(lowering, "1");
    read_sheet(lowering, model_list, "area=1 ic=0 ic2=0 off=0");
    require_positive(lowering, "area bf br nf nr ne nc");
    lowering->reversed = !span_is(lowering->element->detail->model->type, "npn");
    const Expr be = add_port(lowering, "be", BASE, EMITTER);
    const Expr bc = add_port(lowering, "bc", BASE, COLLECTOR);
    sheet(lowering, temperature);
    sheet(lowering, currents);
    sheet(lowering, "xcjc = rb ? limit(xcjc, 0, 1) : 1");
    bind(&lowering->sheet, "qbe", depletion_charge(lowering, be, "area*cje", "vje", "mje", "fc"));
    bind(&lowering->sheet, "qbc", depletion_charge(lowering, bc, "area*cjc*xcjc", "vjc", "mjc", "fc"));
    set_current(lowering, be, "ibe + transport + ddt(qbe + tf*(1 + slowing)*forward/qb)");
    set_current(lowering, bc, "ibc - transport + ddt(qbc + tr*reverse)");
    /* As in ngspice, an npn is vertical and a pnp lateral unless subs= says otherwise. */
    const double geometry = nominal(sheet(lowering, "subs"));
    add_substrate(lowering, geometry != 0 ? geometry > 0 : !lowering->reversed);
    if (!is_absent(lowering, sheet(lowering, "rb"))) {
        bind(&lowering->sheet, "resistance", sheet(lowering, base_resistance));
        const Expr own = insert_at_pin(lowering, BASE, "rb", UNKNOWN_VOLTAGE);
        bind(&lowering->sheet, "v", own);
        set_current(lowering, own, "v/resistance");
    }
    if (sheet(lowering, "cjc*(1 - xcjc)") != ZERO) {
        const Expr outer = add_port(lowering, "bx", BASE, COLLECTOR);
        bind(&lowering->sheet, "charge",
             depletion_charge(lowering, outer, "area*cjc*(1 - xcjc)", "vjc", "mjc", "fc"));
        set_current(lowering, outer, "ddt(charge)");
    }
    series_resistor(lowering, COLLECTOR, "rc", "rc/area");
    series_resistor(lowering, EMITTER, "re", "re/area");
    hint_off(lowering, BASE, EMITTER);
    if (uses_ic(lowering))
        start_pins_at(lowering, "ic2; ic; 0");
}
