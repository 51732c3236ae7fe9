# The solver's ways to solve the same equations: threads, kinds of vector, factorisations and kernels.
run() { cphc -w --run "$@"; }

# Laws that are costly enough for two threads, and elements enough that some are idle.
{ echo Inverters && grep '^\(\.model\|+\)' "$EXAMPLES/nand.cir"
  awk 'BEGIN { print "V1 d 0 1.1\nV2 n0 0 PULSE(0 1.1 20p 20p 20p 1n)"
    for (k = 1; k <= 40; k++) printf "Mp%d n%d n%d d d p w=0.4u l=65n\nMn%d n%d n%d 0 0 n w=0.2u l=65n\n", k, k, k - 1, k, k, k - 1
    print ".tran 10p 100p\n.print tran v(n1) v(n2) v(n40)" }'; } > costly.cir
# Enough transistors for their laws to be packed.
awk 'BEGIN { print "Inverters\nV1 p 0 5\nV2 n0 0 PULSE(0 5 0.1n 0.1n 0.1n 1n)\n.model nch nmos vto=0.7 kp=100u gamma=0.4 tox=15n cbd=4f\n.model pch pmos vto=-0.7 kp=50u gamma=0.5 tox=15n cbd=4f"
    for (k = 1; k <= 1200; k++) printf "Mp%d n%d n%d p p pch w=4u l=1u\nMn%d n%d n%d 0 0 nch w=2u l=1u\n", k, k, k < 4 ? k - 1 : 3, k, k, k < 4 ? k - 1 : 0
    print ".tran 0.02n 0.16n\n.print tran v(n1) v(n2) v(n1200)" }' > inverters.cir
# A mesh that is fed at two corners through inductors, which is solved by supernodes. With B1 it is not linear.
awk 'BEGIN { n = 48; print "Mesh\nV1 p 0 1\nL1 p n0_0 1n\nL2 p n47_47 2n\nI1 n20_30 0 PULSE(0 0.1 0.1n 0.2n 0.2n 0.3n)"
    for (i = 0; i < n; i++) for (j = 0; j < n; j++) {
        if (i) printf "Rv%d_%d n%d_%d n%d_%d %g\n", i, j, i - 1, j, i, j, 1 + (7*i + 3*j) % 5
        if (j) printf "Rh%d_%d n%d_%d n%d_%d %g\n", i, j, i, j - 1, i, j, 1 + (2*i + 5*j) % 7
        printf "C%d_%d n%d_%d 0 %gf\n", i, j, i, j, 10 + (i + j) % 9 }
    print ".tran 0.1n 1n\n.print tran v(n20_30,p) v(n5_40,p) i(L1)" }' > mesh.cir
{ cat mesh.cir; echo 'B1 n0_0 0 I=1e-30*v(n0_0)**2'; } > bent.cir
{ cat mesh.cir; echo 'G1 n9_9 0 n30_2 0 1e-30'; } > skew.cir

same_threads() { CPH_THREADS=1 run "$1" > one.csv && CPH_THREADS=2 run "$1" > two.csv && agree one.csv two.csv 0 && cmp one.csv two.csv; }
same_vectors() { run "$1" > widest.csv && CPH_VECTORS=$2 run "$1" > narrow.csv && agree widest.csv narrow.csv 2e-5; }
sed 's/^V1.*/& AC 1/; s/^.tran.*/.ac dec 10 1meg 10g/; s/.print tran/.print ac/' skew.cir > response.cir
for name in costly mesh response; do
    check "$name: two threads give the bytes that one does" same_threads $name.cir
done
for kind in portable avx2; do
    for deck in mesh.cir "$EXAMPLES/transistor-amplifier.cir" "$EXAMPLES/cmos-inverter.cir"; do
        check "$(basename "$deck" .cir): $kind vectors agree with the widest" same_vectors "$deck" $kind
    done
done
for kind in portable avx2 widest; do CPH_VECTORS=$kind "$BUILD/tests/blocks" | sed "s/\$/, with $kind vectors/"; done > blocks
check "the block LU is tried with each kind of vector" equals "$(grep -c . blocks)" 6
cat blocks
check "emitted code does not depend on the processor's vectors" \
    equals "$(cphc -w --main=daets "$EXAMPLES/nand.cir")" "$(CPH_VECTORS=portable cphc -w --main=daets "$EXAMPLES/nand.cir")"
run mesh.cir > mesh.csv
check "supernodes agree with the coupled LU" eval 'run bent.cir > other.csv && agree mesh.csv other.csv 1e-5 2 1e-9'
check "and with the split LU" eval 'run skew.cir > other.csv && agree mesh.csv other.csv 1e-5 2 1e-9'
# A ladder's factors are narrow. With a negative R0 it is not passive.
awk 'BEGIN { print "Ladder\nV1 n0 0 SIN(0 1 20meg)\nRl n200 0 50\n.tran 2n 40n uic\n.print tran v(n5) v(n20)"
    for (k = 1; k <= 200; k++) printf "R%d n%d m%d 0.1\nL%d m%d n%d 25n\nC%d n%d 0 10p\n", k, k - 1, k, k, k, k, k, k }' > ladder.cir
for extra in 'R0 n10 0 1' 'R0 n10 0 -1'; do
    { cat ladder.cir; printf '%s\nC0 n10 0 100n\n' "$extra"; } > narrow.cir
    { cat narrow.cir; echo 'B1 n1 0 I=1e-30*v(n1)**2'; } > bent.cir
    check "a ladder agrees with the coupled LU, with $extra" eval 'run narrow.cir > one.csv && run bent.cir > two.csv && agree one.csv two.csv 1e-4 2 1e-9'
done

# The kernels have their own exp, log and pow. Each integral is over x from 0.5 to 30.5.
deck functions.cir 'V1 x 0 PWL(0 0.5 30 30.5)' 'B1 0 e I=exp(v(x)-20)' 'B2 0 l I=ln(v(x))' 'B3 0 p I=v(x)**2.7' \
    'C1 e 0 1' 'C2 l 0 1' 'C3 p 0 1' '.ic v(e)=0 v(l)=0 v(p)=0' '.tran 30 30'
integral() { run functions.cir --rtol=1e-12 --probe="v($1)" | tail -n 1 | cut -d, -f2; }
check "a kernel's exp is right" holds "abs($(integral e)/(exp(10.5) - exp(-19.5)) - 1) < 1e-10"
check "and its log" holds "abs($(integral l)/(30.5*log(30.5) - 0.5*log(0.5) - 30) - 1) < 1e-10"
check "and its pow" holds "abs($(integral p)/((30.5^3.7 - 0.5^3.7)/3.7) - 1) < 1e-10"

# In so large a circuit, --run packs the laws. Each diode has its own area and temperature, and B1 has a corner, so it is not packed.
awk 'BEGIN { print "Diodes\n.model d d(is=1e-14 eg=0 xti=0 tt=1u cjo=1e-30 bv=50)\n.dc temp 0 100 25\n.ac dec 1 1k 10meg"
    for (k = 1; k <= 2100; k++) printf "I%d 0 n%d 1m AC 1\nD%d n%d 0 d %d dtemp=%g\n", k, k, k, k, k, (k - 1) / 100
    printf "B1 b 0 V=max(v(n1),0.7)"; for (k = 1; k <= 12; k++) printf "+1e-12*sin(%d*v(n1))", k; print "" }' > diodes.cir
run diodes.cir --analysis=dc '--probe=v(n1)' '--probe=v(n2000)' '--probe=i(D7)' '--probe=v(b)' > packed.csv
volts='8.617330e-5*(t+273.15)*log(1e11)'
check "packed laws keep each element's values" eval 'follows packed.csv "v(n1)" 1e-6 "$volts" && follows packed.csv "v(n2000)" 1e-6 "8.617330e-5*(t+293.14)*log(5e7)"'
check "a probe reads a packed law" follows packed.csv 'i(d7)' 1e-9 1e-3
check "a law with a corner is left beside them" follows packed.csv 'v(b)' 1e-6 "$volts>0.7?$volts:0.7"
run diodes.cir --analysis=ac '--probe=vm(n2000)' > packed.csv
check "a packed charge has its slope" follows packed.csv 'vm(n2000)' 1e-5 '8.617330e-2*320.14/sqrt(1+(2e-6*pi*t)^2)'
check "packed transistors agree with the emitted program's" eval 'build inverters.cir sim && ./sim > one.csv && run inverters.cir > two.csv && agree one.csv two.csv 1e-7'

# Among eighty BSIM4 inverters, the idle ones are passed over. Only the first four ever switch.
gates() {
    echo "Gates" && grep '^\(\.model\|+\)' "$EXAMPLES/nand.cir"
    awk -v count="$1" 'BEGIN { print "Vd d 0 1.1\nVe e 0 1.1\nVi n0 0 PULSE(0 1.1 50p 50p 50p 0.2n)\n.tran 10p 0.5n\n.print tran v(n4) i(Vd)"
        for (k = 1; k <= count; k++) { gate = k < 5 ? "n" k - 1 : "e"; rail = k < 5 ? "d" : "e"
            printf "Mp%d n%d %s %s %s p w=0.4u l=65n\nMn%d n%d %s 0 0 n w=0.2u l=65n\nC%d n%d 0 1f\n", k, k, gate, rail, rail, k, k, gate, k, k } }'
}
gates 4 > few.cir && gates 80 > many.cir
check "elements wake from being idle" eval 'run few.cir --rtol=1e-7 > one.csv && run many.cir > two.csv && agree one.csv two.csv 3e-3'
deck long.cir 'V1 a 0 SIN(0 1 1)' "B1 a 0 I=0$(awk 'BEGIN { for (k = 0; k < 120; k++) printf "+exp(v(a)+%d*1e-3)", k }')" '.tran 0.1 1' '.print tran i(V1)'
check "a probe has its value from kernels" eval 'run long.cir > one.csv && follows one.csv "i(v1)" 1e-3 "-exp(sin(2*pi*t))*(exp(0.12)-1)/(exp(1e-3)-1)"'
