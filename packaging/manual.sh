#!/bin/sh
# manual.sh PROGRAM: prints the man page, which is the program's own help in roff.
set -eu
program=$1

to_roff() {
    sed -E -e 's/\\/\\e/g' -e 's/^(  --[a-z-]+( [^ ]+)?) +/\1\n/' | sed -E -e '/^(Example:)?$/d' -e 's/-/\\-/g' \
        -e 's/^Usage: (.*)/.PP\n.B \1/' -e 's/^  (\\-\\-.*)/.TP\n.B \1/' -e 's/^  (hallmap .*)/.PP\nFor example: \1/' -e 's/^ +//'
}

cat <<EOF
.TH HALLMAP 1 "" "$("$program" --version)"
.SH NAME
hallmap \\- keeps a factory hall's 3D map true
.SH SYNOPSIS
.B hallmap
COMMAND [OPERANDS] [FLAGS]
.SH DESCRIPTION
Lengths are metres and angles radians, and z is up. Flags may stand before or after the operands.
.SH EXIT STATUS
0 when the work is done, 1 for bad input or a failure, 2 for wrong usage, and 3 with \\-\\-fail\\-on\\-findings.
.SH COMMANDS
EOF
for command in $("$program" --help | awk '/^  [a-z]/ && $1 != "hallmap" { print $1 }'); do
    echo ".SS $command"
    "$program" "$command" --help | to_roff
done
printf '.SH SEE ALSO\nThe manual in share/doc/hallmap.\n'
