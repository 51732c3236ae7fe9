# Transmission lines: waves and impedances with closed forms, the choice of sections, and bad cards.
. "$ROOT/tests/direct.lib"
run_directly lines

printf '%s\n' 'A matched line' 'V1 a 0 PWL(0 0 1 1)' 'T1 a 0 b 0 Z0=50 TD=0.25 fmax=2' 'R1 b 0 50' '.tran 0.1 0.8' \
    '* expect v(b) = 0.55 within 1e-3' > matched.cir
check "a line in the emitted code" meets matched.cir

states() { sed "s/TD=0.25 fmax=2/$1/" matched.cir | cphc - -o line.hpp 2>&1 | sed -n 's/.*takes \([0-9]*\) states.*/\1/p'; }
check "the states grow with the length" holds "$(states TD=20) < 2.2 * $(states TD=10) && $(states TD=20) > 1.9 * $(states TD=10)"
printf '%s\n' 'A cut pulse' 'V1 a 0 PULSE(0 1 0 1 1 1 1.5)' 'T1 a 0 b 0 Z0=50 TD=1' 'R1 b 0 50' '.tran 0.1 3' > cut.cir
check "a pulse that its period cuts short is a jump" says "holds up to 101 Hz" cphc cut.cir -o line.hpp
check "an emitted program warns of an edge that it has rounded" eval 'build edge-from-a-switch.cir sim && says "T1 holds only up to" ./sim'
check "fmax sets the states" holds "$(states 'TD=10 fmax=1') < $(states TD=10) / 8"
