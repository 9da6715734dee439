// PCD in its three encodings.
#include "formats/clouds/pcd.h"

#include <lzf.h>

#include "tests/support/clouds.h"

enum { POINTS = 150000 };

// x is a double, y a 16-bit integer and z a float, with other fields around them.
static const char *header_for(const char *encoding) {
    return formatted(
        "# made by a test\nVERSION .7\nFIELDS rgb z _ X y\nSIZE 4 4 1 8 2\nTYPE U F U F I\nCOUNT 1 1 3 1 1\n"
        "WIDTH %d\nHEIGHT 2\nPOINTS %d\nDATA %s\n",
        POINTS / 2, POINTS, encoding);
}

enum { RGB, Z, PADDING, X, Y, FIELDS };
enum { RECORD_BYTES = 21, LZF_SIZES_BYTES = 2 * sizeof(uint32_t) };
static const size_t offsets[FIELDS + 1] = {0, 4, 8, 11, 19, RECORD_BYTES};

static char *random_records(double (*points)[3]) {
    hm_random random = hm_random_stream(1, 0);
    char *records = test_memory((size_t)POINTS * RECORD_BYTES);
    for (size_t i = 0; i < POINTS; i++) {
        const int16_t y = (int16_t)((int)hm_random_below(&random, 60000) - 30000);
        const float z = i % 100 ? (float)hm_random_normal(&random, 9) : NAN;
        points[i][0] = 5.8e6 + hm_random_normal(&random, 9);
        points[i][1] = y;
        points[i][2] = z;

        char *record = records + i * RECORD_BYTES;
        memcpy(record + offsets[Z], &z, sizeof z);
        memcpy(record + offsets[X], &points[i][0], sizeof(double));
        memcpy(record + offsets[Y], &y, sizeof y);
    }
    return records;
}

static const char *write_pcd(const char *encoding, const void *body, size_t size) {
    const char *header = header_for(encoding);
    char *bytes = test_memory(strlen(header) + size);
    memcpy(stpcpy(bytes, header), body, size);
    return scratch_bytes("cloud.pcd", bytes, strlen(header) + size);
}

Test(pcd, binary_and_ascii_give_their_points_exactly) {
    double(*points)[3] = test_memory(sizeof(double[POINTS][3]));
    const char *records = random_records(points);
    require_points(write_pcd("binary", records, (size_t)POINTS * RECORD_BYTES), (const double(*)[3])points, POINTS, 0);
    require_refusal(write_pcd("binary", records, (size_t)POINTS * RECORD_BYTES - 1),
                    "ends after 149999 of its 150000 points");

    char *text = test_memory((size_t)POINTS * 80), *end = text;
    for (size_t i = 0; i < POINTS; i++) {
        end += snprintf(end, 80, "7 %.17g 0 0 0 %.17g %.0f\n", points[i][2], points[i][0], points[i][1]);
    }
    require_points(write_pcd("ascii", text, (size_t)(end - text)), (const double(*)[3])points, POINTS, 0);
}

Test(pcd, compressed_gives_its_points_exactly) {
    double(*points)[3] = test_memory(sizeof(double[POINTS][3]));
    const char *records = random_records(points);
    uint32_t sizes[2] = {0, (uint32_t)((size_t)POINTS * RECORD_BYTES)};
    char *fields = test_memory(sizes[1]), *body = test_memory(2 * (size_t)sizes[1]);
    for (size_t field = 0; field < FIELDS; field++) {
        const size_t width = offsets[field + 1] - offsets[field];
        for (size_t i = 0; i < POINTS; i++) {
            memcpy(fields + offsets[field] * POINTS + i * width, records + i * RECORD_BYTES + offsets[field], width);
        }
    }

    sizes[0] = lzf_compress(fields, sizes[1], body + LZF_SIZES_BYTES, 2 * sizes[1] - LZF_SIZES_BYTES);
    memcpy(body, sizes, sizeof sizes);
    require_points(write_pcd("binary_compressed", body, LZF_SIZES_BYTES + sizes[0]), (const double(*)[3])points, POINTS,
                   0);

    require_refusal(write_pcd("binary_compressed", body, sizes[0]), "ends inside");
    memset(body + LZF_SIZES_BYTES, 0xFF, 64);
    require_refusal(write_pcd("binary_compressed", body, LZF_SIZES_BYTES + sizes[0]), "damaged");
    memset(body + 1, 0, 3);
    require_refusal(write_pcd("binary_compressed", body, 300), "do not fit");
}

Test(pcd, its_viewpoint_is_written_and_applied_in_full_precision) {
    const hm_pose pose = hm_pose_from_angles((const double[3]){500000.123456, 5800000.654321, 300}, 0, 0, HM_PI / 2);
    OK(hm_pcd_write(scratch("posed.pcd"), (const float[]){1, 0, 2, 0, 0, 0}, 2, 1, &pose, &test_error));
    const test_cloud cloud = read_cloud(scratch("posed.pcd"));
    REQUIRE(cloud.count == 2 && cloud.valid == 1);
    NEAR(hm_distance(cloud.bounds.min, (const double[3]){500000.123456, 5800001.654321, 302}), 0, 1e-8);
}

Test(pcd, an_old_or_resaved_header_is_understood) {
    const double expected[][3] = {{1, 2.5, 3}};
    require_points(scratch_text("old.dat", "# .PCD v.5\nCOLUMNS x y z\nPOINTS 1\nDATA ascii\n1 2.5 3\n"), expected, 1,
                   0);
    require_points(
        scratch_text("a.pcd", "\xEF\xBB\xBF\r\nfields\tX Y Z \r\nwidth 1\r\n\r\ndata ASCII\r\n1 2,5 3\r\n\r\n"),
        expected, 1, 0);
}

Test(pcd, a_wrong_header_is_refused_with_its_cause) {
    const char *const cases[][2] = {
        {"", "empty"},
        {"1 2 3\n", "no header of the format"},
        {"FIELDS x y z\nPOINTS 1\n", "before the DATA line"},
        {"FIELDS x y\nPOINTS 1\nDATA ascii\n", "no z"},
        {"FIELDS x y z\nSIZE 4 4\nPOINTS 1\nDATA ascii\n", "SIZE has 2 values for 3"},
        {"FIELDS x y z\nSIZE 4 4 3\nPOINTS 1\nDATA ascii\n", "no kind of number"},
        {"FIELDS x y z a\nCOUNT 1 1 1 4000000000\nPOINTS 1\nDATA binary\n", "field 4"},
        {"FIELDS x y z\nPOINTS -1\nDATA ascii\n", "line 2: POINTS"},
        {"FIELDS x y z\nWIDTH 2\nHEIGHT 2\nPOINTS 3\nDATA ascii\n", "WIDTH x HEIGHT is 4"},
        {"FIELDS x y z\nPOINTS 900000000000000\nDATA binary\n", "ends after 0"},
        {"FIELDS x y z\nVIEWPOINT 0 0 0 0 0 0 0\nPOINTS 0\nDATA ascii\n", "VIEWPOINT: the quaternion"},
        {"FIELDS x y z\nPOINTS 1\nDATA zipped\n", "zipped"},
        {"FIELDS x y z\nPOINTS 2\nDATA ascii\n1 2 3\n", "ends after 1 of its 2"},
        {"FIELDS x y z\nPOINTS 1\nDATA ascii\n1 2 3\n4 5 6\n", "line 5 is beyond"},
        {"FIELDS x y z\nPOINTS 1\nDATA ascii\n1 2\n", "line 4 has 2 values"},
    };
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        require_refusal(scratch_text("bad.pcd", cases[i][0]), cases[i][1]);
    }
}
