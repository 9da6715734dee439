// Point lists as people save them.
#include <sys/stat.h>

#include "formats/io/input.h"
#include "tests/support/clouds.h"

static const double expected[][3] = {{1.5, -2, 300.25}, {0, 5800000.125, -0.001}};

Test(xyz, reads_the_same_however_it_was_saved) {
    const char *const texts[] = {
        "1.5 -2 300.25\n0 5800000.125 -0.001\n",
        "  1.5   -2\t300.25  \r\n\r\n0 5800000.125 -1e-3",
        "1.5,-2,300.25\r0,5800000.125,-0.001\r",
        "1.5, -2, 300.25, 17\n0, 5800000.125, -0.001, 18\n",
        "1,5;-2;300,25;\n;;;\n0;5800000,125;-0,001;\n",
        "1,5 -2 300,25\n0 5800000,125 -0,001\n",
        "1,5\t-2\t300,25\n0\t5800000,125\t-0,001\n",
        "\"1,5\",\"-2\",\"300,25\"\n\"0\",\"5800000,125\",\"-0,001\"\n",
        "\xEF\xBB\xBFX,Y,Z\n1.5,-2,300.25\n0,5800000.125,-0.001\n",
        "Halle 3, Pr\xFC"
        "fung 2026\n\nName;z [m];Y [m];x [m]\nS\xE4ule 1;300,25;-2;1,5\n\"a;b\";-0,001;5800000,125;0\n",
        "n,x,y,z\n\"two\n\"\"lines\"\"\",1.5,-2,300.25\n3\" pipe,0,5800000.125,-0.001\n",
        "n,x,y,z\n<b>&amp;\tb</b>,1.5,-2,300.25\nc,0,5800000.125,-0.001\n",
        "//X Y Z\n2\n1.5 -2 300.25\n# a remark\n0 5800000.125 -0.001\n",
        "x [mm] y [mm] z [mm]\n1500 -2000 300250\n0 5800000125 -1\n",
        "id\tnote\tx_cm\ty_cm\tz_cm\n1\t\t150\t-200\t30025\n2\ttwo words\t0\t580000012.5\t-0.1\n",
        "1.5\xC2\xA0-2\xC2\xA0+300.25\n0 5800000.125 \xE2\x88\x92"
        "0.001\n\x1A",
    };
    for (size_t i = 0; i < HM_COUNT_OF(texts); i++) {
        require_points(scratch_text(formatted("case-%zu.txt", i), texts[i]), expected, 2, 1e-9);
    }
}

Test(xyz, reads_utf16_of_either_order_with_or_without_its_mark) {
    const char *text = "x;y;z\r\n1,5;-2;300,25\r\n0;5800000,125;-0,001\r\n";
    for (size_t variant = 0; variant < 4; variant++) {
        const size_t is_big = variant % 2;
        const size_t start = variant < 2 ? 0 : 2; // The last two leave out the byte-order mark.
        const size_t size = 2 + 2 * strlen(text);
        unsigned char *bytes = test_memory(size);
        bytes[is_big] = 0xFF;
        bytes[1 - is_big] = 0xFE;
        for (size_t i = 0; text[i]; i++) {
            bytes[2 + 2 * i + is_big] = (unsigned char)text[i];
        }
        require_points(scratch_bytes("wide.csv", bytes + start, size - start), expected, 2, 0);
        require_refusal(scratch_bytes("cut.csv", bytes + start, size - start - 1), "UTF-16");
    }
}

Test(xyz, names_the_line_of_what_it_cannot_be_sure_of) {
    const char *const cases[][2] = {
        {"1 2 3\n4 5\n", "line 2 has 2 fields"},
        {"1,2.5,3\n#DIV/0!,5,6\n", "line 2, column 1"},
        {"x,y,z\n#N/A,5,6\n", "line 2, column 1"},
        {"n,x,y,z\n\"a,1,2,3\n", "line 2 opens a quote"},
        {"1 2\n", "line 1 has no number in column 3"},
        {"1.0 2.O 3.0\n4 5 6\n", "line 1, column 2"},
        {"1 2 3\n4 five 6\n", "line 2, column 2"},
        {"x,y,z\n1,5,2,5,3,5\n", "decimal marks"},
        {"1,5,2,5,3,5\n", "decimal commas"},
        {"1.5;2;3\n1,234;5;6\n", "line 2: \"1,234\" has another decimal mark"},
        {"1,234.5;2;3\n", "not a number"},
        {"x [ft],y [ft],z [ft]\n1,2,3\n", "\"ft\""},
        {"Dear reader,\nthis is a letter.\n", "no row of numbers"},
    };
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        require_refusal(scratch_text("bad.xyz", cases[i][0]), cases[i][1]);
    }
}

Test(xyz, may_be_empty_or_longer_than_any_buffer) {
    enum { ROWS = 140000 };
    REQUIRE(read_cloud(scratch_text("empty.xyz", "")).count == 0);
    REQUIRE(read_cloud(scratch_text("header.xyz", "x y z\n")).count == 0);
    char *text = test_memory((size_t)ROWS * 20), *end = text;
    for (int i = 1; i <= ROWS; i++) {
        end += snprintf(end, 20, "%d 0 0\r\n", i);
    }
    const test_cloud cloud = read_cloud(scratch_text("long.xyz", text));
    REQUIRE(cloud.valid == ROWS && cloud.bounds.max[0] == ROWS);
    *end = '7';
    require_refusal(scratch_text("long.xyz", text), "line 140001");
}

Test(xyz, other_files_are_told_apart) {
    REQUIRE(mkdir(scratch("folder"), 0700) == 0);
    require_refusal(scratch("folder"), "folder");
    require_refusal(scratch("absent.xyz"), "No such file");
    require_refusal(scratch_bytes("noise.bin", "\x01\x02\x00\x00\x00\x07", 6), "format is unknown");

    const size_t length = 2 * (size_t)HM_MAX_LINE_BYTES;
    char *endless_line = test_memory(length + 1);
    memset(endless_line, '1', length);
    require_refusal(scratch_text("endless.xyz", endless_line), "limit");
}
