// Reads an E57 scan's pose and its prototype, the element that lists the fields of a point record.
#include "formats/clouds/e57_scan.h"

#include <errno.h>
#include <string.h>

#include "base/number.h"

static const char *const cartesian_names[HM_E57_FIELDS] = {"cartesianX", "cartesianY", "cartesianZ",
                                                           "cartesianInvalidState"};
static const char *const spherical_names[HM_E57_FIELDS] = {"sphericalRange", "sphericalAzimuth", "sphericalElevation",
                                                           "sphericalInvalidState"};

static bool has_type(const hm_xml *element, const char *type) {
    return hm_xml_attribute_is(element, "type", type);
}

// Returns false for an attribute that is no integer. An absent one leaves the value as it is.
static bool read_integer(const hm_xml *element, const char *name, int64_t *value) {
    const char *text = hm_xml_attribute(element, name);
    if (!text) {
        return true;
    }

    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    return end != text && *end == '\0' && errno == 0;
}

// Returns false for an attribute that is no finite number. An absent one leaves the value as it is.
static bool read_real(const hm_xml *element, const char *name, double *value) {
    const char *text = hm_xml_attribute(element, name);
    if (!text) {
        return true;
    }
    return hm_parse_list(text, ";", value, 1);
}

// An integer is stored in as few bits as the range between its limits needs.
static bool read_integer_encoding(const hm_xml *element, hm_e57_field *field) {
    if (!has_type(element, "Integer") && !has_type(element, "ScaledInteger")) {
        return false;
    }

    int64_t maximum = INT64_MAX;
    if (!read_integer(element, "minimum", &field->minimum) || !read_integer(element, "maximum", &maximum) ||
        maximum < field->minimum) {
        return false;
    }
    const uint64_t range = (uint64_t)maximum - (uint64_t)field->minimum;
    field->bits = range > 0 ? 64 - (uint32_t)__builtin_clzll(range) : 0;

    return read_real(element, "scale", &field->scale) && read_real(element, "offset", &field->offset);
}

static hm_status read_field(const hm_xml *element, uint32_t stream, hm_e57_field *field, hm_error *error) {
    // What the attributes leave out has the standard's defaults.
    *field = (hm_e57_field){.is_present = true,
                            .is_float = has_type(element, "Float"),
                            .stream = stream,
                            .bits = hm_xml_attribute_is(element, "precision", "single") ? 32 : 64,
                            .minimum = INT64_MIN,
                            .scale = 1};
    if (field->is_float) {
        return HM_OK;
    }

    if (!read_integer_encoding(element, field)) {
        return hm_fail_input(error, "its field %s is no number, or has wrong limits", element->name);
    }
    return HM_OK;
}

// Each element of the prototype that is not a container has a bytestream.
static uint32_t count_streams(const hm_xml *element) {
    uint32_t count = has_type(element, "Structure") || has_type(element, "Vector") ? 0 : 1;
    for (const hm_xml *child = element->child; child; child = child->next) {
        count += count_streams(child);
    }
    return count;
}

static hm_status read_prototype(const hm_xml *prototype, hm_e57_scan *scan, hm_error *error) {
    scan->is_spherical = !hm_xml_child(prototype, cartesian_names[0]);
    const char *const *names = scan->is_spherical ? spherical_names : cartesian_names;

    for (const hm_xml *child = hm_xml_first_child(prototype); child; child = child->next) {
        for (int i = 0; i < HM_E57_FIELDS; i++) {
            if (hm_xml_is(child, names[i])) {
                HM_TRY(read_field(child, scan->stream_count, &scan->fields[i], error));
            }
        }
        scan->stream_count += count_streams(child);
    }

    const bool has_coordinates = scan->fields[0].is_present && scan->fields[1].is_present && scan->fields[2].is_present;
    if (!has_coordinates && scan->points > 0) {
        return hm_fail_input(error, "its points have neither Cartesian nor spherical coordinates");
    }
    return HM_OK;
}

// A component that is absent counts as zero, and a rotation that is absent or all zeros as no rotation.
static hm_status read_pose(const hm_xml *element, hm_pose *pose, hm_error *error) {
    static const char *const axes[] = {"x", "y", "z"};
    const hm_xml *rotation = hm_xml_child(element, "rotation"), *translation = hm_xml_child(element, "translation");

    double position[3] = {0}, wxyz[4] = {0};
    HM_TRY(hm_xml_numbers(hm_xml_child(rotation, "w"), &wxyz[0], 1, error));
    for (int axis = 0; axis < 3; axis++) {
        HM_TRY(hm_xml_numbers(hm_xml_child(rotation, axes[axis]), &wxyz[1 + axis], 1, error));
        HM_TRY(hm_xml_numbers(hm_xml_child(translation, axes[axis]), &position[axis], 1, error));
    }

    if (wxyz[0] == 0 && wxyz[1] == 0 && wxyz[2] == 0 && wxyz[3] == 0) {
        wxyz[0] = 1;
    }
    return hm_pose_from_quaternion(position, wxyz, pose, error);
}

// A scan without a <points> element is empty. With one, both attributes are required.
static hm_status read_count_and_offset(const hm_xml *points, hm_e57_scan *described, hm_error *error) {
    const int64_t if_absent = points ? -1 : 0;
    int64_t count = if_absent, offset = if_absent;
    if (!read_integer(points, "recordCount", &count) || !read_integer(points, "fileOffset", &offset) || count < 0 ||
        offset < 0) {
        return hm_fail_input(error, "the count or the place of its points is missing or wrong");
    }

    *described = (hm_e57_scan){.points = (uint64_t)count, .section_offset = (uint64_t)offset};
    return HM_OK;
}

hm_status hm_e57_describe(const hm_xml *element, hm_e57_scan *described, hm_cloud_scan *scan, hm_error *error) {
    const hm_xml *points = hm_xml_child(element, "points"), *prototype = hm_xml_child(points, "prototype");
    HM_TRY(read_count_and_offset(points, described, error));
    HM_TRY(read_prototype(prototype, described, error));
    HM_TRY(read_pose(hm_xml_child(element, "pose"), &scan->pose, error));

    if (!hm_pose_is_identity(&scan->pose)) {
        scan->origin = HM_ORIGIN_KNOWN;
        return HM_OK;
    }

    // Without a pose, only a grid or spherical coordinates show that the points are of one station and not a unified
    // cloud.
    const bool is_station =
        described->is_spherical || hm_xml_child(prototype, "rowIndex") || hm_xml_child(element, "indexBounds");
    scan->origin = is_station ? HM_ORIGIN_ASSUMED : HM_ORIGIN_NONE;
    return HM_OK;
}
