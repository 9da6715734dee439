// Reads a scan's prototype and pose. Fields that are not needed only take up a stream.
#include "formats/clouds/e57_scan.h"

#include <errno.h>
#include <string.h>

#include "base/number.h"

static bool has_type(const hm_xml *element, const char *type) {
    const char *given = hm_xml_attribute(element, "type");
    return given && strcmp(given, type) == 0;
}

// These leave the value as it is where the attribute is absent.
static bool read_integer(const hm_xml *element, const char *name, int64_t *value) {
    const char *text = hm_xml_attribute(element, name);
    char *end = NULL;
    errno = 0;
    *value = text ? strtoll(text, &end, 10) : *value;
    return !text || (end != text && !*end && errno == 0);
}

static bool read_real(const hm_xml *element, const char *name, double *value) {
    const char *text = hm_xml_attribute(element, name);
    return !text || hm_parse_list(text, ";", value, 1);
}

static hm_status read_field(const hm_xml *element, uint32_t stream, hm_e57_field *field, hm_error *error) {
    const char *precision = hm_xml_attribute(element, "precision");
    int64_t maximum = INT64_MAX;
    *field = (hm_e57_field){
        true, has_type(element, "Float"), stream, precision && strcmp(precision, "single") == 0 ? 32 : 64, INT64_MIN, 1,
        0};
    if (field->is_float) {
        return HM_OK;
    }
    if (!(has_type(element, "Integer") || has_type(element, "ScaledInteger")) ||
        !read_integer(element, "minimum", &field->minimum) || !read_integer(element, "maximum", &maximum) ||
        maximum < field->minimum || !read_real(element, "scale", &field->scale) ||
        !read_real(element, "offset", &field->offset)) {
        return hm_fail_input(error, "its field %s is no number, or has wrong limits", element->name);
    }
    const uint64_t range = (uint64_t)maximum - (uint64_t)field->minimum;
    field->bits = range ? 64 - (uint32_t)__builtin_clzll(range) : 0;
    return HM_OK;
}

static uint32_t count_streams(const hm_xml *element) {
    uint32_t streams = has_type(element, "Structure") || has_type(element, "Vector") ? 0 : 1;
    for (const hm_xml *child = element->child; child; child = child->next) {
        streams += count_streams(child);
    }
    return streams;
}

static hm_status read_prototype(const hm_xml *prototype, hm_e57_scan *scan, hm_error *error) {
    static const char *const names[2][HM_E57_FIELDS] = {
        {"cartesianX", "cartesianY", "cartesianZ", "cartesianInvalidState"},
        {"sphericalRange", "sphericalAzimuth", "sphericalElevation", "sphericalInvalidState"}};
    scan->is_spherical = !hm_xml_child(prototype, names[0][0]);
    for (const hm_xml *child = prototype ? prototype->child : NULL; child; child = child->next) {
        for (int i = 0; i < HM_E57_FIELDS; i++) {
            if (strcmp(child->name, names[scan->is_spherical][i]) == 0) {
                HM_TRY(read_field(child, scan->streams, &scan->fields[i], error));
            }
        }
        scan->streams += count_streams(child);
    }
    const bool has_coordinates = scan->fields[0].is_present && scan->fields[1].is_present && scan->fields[2].is_present;
    return has_coordinates || scan->points == 0
               ? HM_OK
               : hm_fail_input(error, "its points have neither Cartesian nor spherical coordinates");
}

// A part that is absent counts as zero, and a rotation that is absent or all zeros as none.
static hm_status read_pose(const hm_xml *pose, hm_pose *result, hm_error *error) {
    static const char *const parts[] = {"w", "x", "y", "z"};
    double position[3] = {0}, wxyz[4] = {0};
    for (int i = 0; i < 4; i++) {
        HM_TRY(hm_xml_numbers(hm_xml_child(hm_xml_child(pose, "rotation"), parts[i]), &wxyz[i], 1, error));
        if (i > 0) {
            HM_TRY(
                hm_xml_numbers(hm_xml_child(hm_xml_child(pose, "translation"), parts[i]), &position[i - 1], 1, error));
        }
    }
    wxyz[0] = wxyz[0] == 0 && !hm_is_valid_point(wxyz + 1) ? 1 : wxyz[0];
    return hm_pose_from_quaternion(position, wxyz, result, error);
}

hm_status hm_e57_describe(const hm_xml *element, hm_e57_scan *described, hm_cloud_scan *scan, hm_error *error) {
    const hm_xml *points = hm_xml_child(element, "points"), *prototype = hm_xml_child(points, "prototype");
    int64_t count = points ? -1 : 0, section = count;
    if (!read_integer(points, "recordCount", &count) || !read_integer(points, "fileOffset", &section) || count < 0 ||
        section < 0) {
        return hm_fail_input(error, "the count or the place of its points is missing or wrong");
    }
    *described = (hm_e57_scan){.points = (uint64_t)count, .section = (uint64_t)section};
    HM_TRY(read_prototype(prototype, described, error));
    HM_TRY(read_pose(hm_xml_child(element, "pose"), &scan->pose, error));
    // Without a pose, only a grid or spherical coordinates show that the points are of one station and not a unified
    // cloud.
    const bool is_station =
        described->is_spherical || hm_xml_child(prototype, "rowIndex") || hm_xml_child(element, "indexBounds");
    scan->origin = is_station ? HM_ORIGIN_ASSUMED : HM_ORIGIN_NONE;
    scan->origin = hm_pose_is_identity(&scan->pose) ? scan->origin : HM_ORIGIN_KNOWN;
    return HM_OK;
}
