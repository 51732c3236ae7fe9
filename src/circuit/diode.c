/* The SPICE diode (Massobrio and Antognetti, chapter 1), and LTspice's piecewise-linear kind. */
#include "circuit/device.h"

/* Breakdown is a second exponential, shifted so that the current at -bv is ibv. Adding it to the first,
 * and not choosing between them, keeps the law analytic. */
static void exponential_current(Lowering *lowering) {
    require_positive(lowering, "n");
    sheet(lowering,
          "warmth = exp(((kelvin/kelvin0 - 1)*eg/vt + xti*log(kelvin/kelvin0))/n); is = (area*is + "
          "pj*jsw)*warmth;"
          "flow = is*(exp(v/(n*vt)) - 1);"
          "flow = flow + area*isr*warmth**(n/nr)*(exp(v/(nr*vt)) - 1)*power((1 - v/vj)**2 + 0.005, mj/2);"
          "flow = ikf > 0 ? flow/(1 + power((flow/(area*ikf))**2 + 1e-36, 0.25)) : flow");
    if (sheet(lowering, "bv") != ZERO) {
        sheet(lowering,
              "bv = abs(bv) - tcv*(kelvin - kelvin0); ibv = ibv/copies; knee = bv - nbv*vt*log(1 + ibv/is)");
        for (int32_t round = 0; round < 4; round++)
            sheet(lowering, "knee = bv - nbv*vt*log(max(ibv/is + 1 - knee/vt, 1))");
        sheet(lowering, "knee = ibv < is*bv/vt ? bv : knee; flow = flow - is*(exp(-(v + knee)/(nbv*vt)) - "
                        "exp(-knee/(nbv*vt)))");
    }
    sheet(lowering, "flow = flow + gmin*v");
}

static void straight_current(Lowering *lowering) {
    require_positive(lowering, "ron roff rrev");
    sheet(lowering, "flow = v/roff + (1/ron - 1/roff)*max(v - vfwd, 0);"
                    "flow = area*(vrev > 0 ? flow - (1/rrev - 1/roff)*max(-v - vrev, 0) : flow)");
}

void lower_diode(Lowering *lowering) {
    require_level(lowering, "1");
    read_sheet(lowering,
               "is|js=1e-14 jsw|isw=0 n=1 rs=0 trs|trs1=0 trs2=0 tt=0 cjo|cj0|cj=0 vj|pb=1 mj|m=0.5 fc=0.5 "
               "bv|vb|vrb=0 ibv|ib=1e-3 nbv=n tcv=0 "
               "ikf|ik=0 isr=0 nr=2 eg=1.11 xti=3 area=1 ron=1 roff=1/max(gmin,1e-30) vfwd=0 vrev=0 rrev=ron",
               "area=area pj=0 ic=0 off=0");
    require_positive(lowering, "area");
    const Expr junction = add_port(lowering, NULL, 0, 1);
    if (model_gives(lowering, "ron|roff|vfwd|vrev|rrev"))
        straight_current(lowering);
    else
        exponential_current(lowering);
    bind(&lowering->sheet, "charge", depletion_charge(lowering, junction, "area*cjo", "vj", "mj", "fc"));
    set_current(lowering, junction, "flow + ddt(charge + tt*flow)");
    if (uses_ic(lowering))
        lowering->initials.at[0] = sheet(lowering, "ic");
    series_resistor(lowering, 0, "rs", "d = kelvin - kelvin0; rs*(1 + trs*d + trs2*d*d)/area");
}
