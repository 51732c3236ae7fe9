# The solver on circuits that could mislead it.
. "$ROOT/tests/expect.lib"
run_catalogue solver
run() { cphc -w --run "$@"; }
steps() { run "$@" --stats 2>&1 > /dev/null | sed -n 's/^steps *//p'; }

# A tank with a negative resistance, and a push too small for the tolerance to see: v = 1e-12 exp(t/2) cos t, nearly.
deck grows.cir 'C1 a 0 1 IC=1e-12' 'L1 a 0 0.8' 'R1 a 0 -1' 'C2 b 0 1' 'R2 b 0 1' '.tran 1e5 1e5 0 0.05 uic'
check "MAXSTEP is obeyed, however small a share of the run" holds "abs($(run grows.cir --stop=25.13274122871834 --probe='v(a)' | tail -n 1 | cut -d, -f2)/(1e-12*exp(4*pi)) - 1) < 1e-4"
deck slow.cir 'V1 a 0 1' 'R1 a b 1' 'C1 b 0 1' '.tran 1 1 0 5u'
check "it takes the steps that it asks for" holds "$(steps slow.cir) >= 200000"
check "--max-step lifts it" holds "$(steps slow.cir --max-step=1) < 100"
check "or shortens it" holds "$(steps slow.cir --max-step=2u) >= 500000"

# At 0 V, C v' = (2m - 1m) v.
deck latch.cir 'B1 0 a I=2m*tanh(v(a))' 'R1 a 0 1k' 'Cstore a 0 1u' '.tran 1m 1m'
check "an unstable operating point gets a warning, with an element and its time constant" says "in Cstore, grows e times in 0.001 s" cphc --run latch.cir
check "so does that of .op" says "unstable" cphc --run latch.cir --analysis=op
echo '.nodeset v(a)=1' >> latch.cir
check "a stable one gets none" eval 'cphc --run latch.cir > said 2>&1 && lacks unstable said'

# It snaps where the input passes 2 V, at t = 0.7, wherever the steps fall.
deck snaps.cir 'V1 in 0 PWL(0 -5 1 5)' 'B1 out 0 V=12*tanh(1e4*(V(b) - V(in)))' 'R1 out b 5k' 'R2 b 0 1k' '.tran 1m 1'
for step in 0.02 0.017 0.01; do
    check "a trigger keeps to its branch, with steps of $step" \
        holds "abs($(run snaps.cir --max-step=$step --probe='v(out)' | awk -F, 'NR > 1 && $2 < 0 { print $1; exit }') - 0.7) < 5e-4"
done

deck hot.cir 'V1 a 0 PWL(0 0 1u -5)' 'D1 a 0 d' '.model d D(cjo=1n vj=0.2 m=0.4)' '.temp 175' '.tran 0.1u 0.9u'
check "a junction whose potential would be negative when hot gets a warning, and runs" says "built-in potential" cphc --run hot.cir

# The gain of this chain overflows a double.
# With the capacitors first they are the twigs, and the unknowns are charges.
"$BUILD/tests/generate" inverters 9000 > chain.cir
{ sed -n '1,5p; /^C/p' chain.cir; sed '1,5d; /^C/d' chain.cir; } > charges.cir
stage() { run $1.cir --analysis=op --probe="v(n$2)" | tail -n 1 | cut -d, -f2; }
for name in chain charges; do
    check "$name: 3,000 inverters find their operating point" holds "abs($(stage $name 2999) - 5) < 1e-6 && abs($(stage $name 3000)) < 1e-6"
done
check "a second derivative gets a warning" says "must be differentiated twice" cphc --run second-derivative.cir --rtol=1e-8
