// The traps of cJSON, each closed.
#include "tests/support/program.h"

static hm_status parse(const char *text) {
    cJSON *json = NULL;
    const hm_status status = hm_json_parse(text, strlen(text), &json, &test_error);
    cJSON_Delete(json);
    return status;
}

Test(json, refuses_what_cjson_lets_through) {
    REFUSED(parse("{\"a\": 1} x"), "column 10");
    REFUSED(parse("{\"a\": {\"b\": 1, \"c\": 2, \"b\": 3}}"), "\"b\" is given twice");
    REFUSED(parse("{\"a\": [1e999]}"), "too large");
    REFUSED(parse("{\"a\": \"x\\u0000y\"}"), "zero character");
    REFUSED(parse("[]"), "object");
    REFUSED(parse(""), "ends too early");
    REFUSED(parse("{\n\"a\": 1,\n}"), "line 2, column 7: JSON allows no comma");
    REFUSED(parse("{\"a\": [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]}"), "nested");
    OK(parse("{\"a\": \"[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[ \\\\u0000 \\\"\"}"));
}

Test(json, needs_no_zero_after_the_text) {
    cJSON *json = NULL;
    OK(hm_json_parse("{\"a\":1}rest", 7, &json, &test_error));
    cJSON_Delete(json);
}

Test(json, prints_numbers_exactly) {
    const char *text = "{\"a\":[0.30000000000000004,5000000000000001,-1e-300]}";
    cr_assert_str_eq(at_end(free, hm_json_print(parsed(text))), text);
}

Test(json, names_are_matched_by_case_and_the_nearest_is_suggested) {
    const cJSON *json = parsed("{\"Seq\": 1.5, \"name\": \"a\\nb\"}");
    uint64_t whole = 0;
    const char *text = NULL;
    REFUSED(hm_json_whole(json, "seq", 0, 9, &whole, &test_error), "\"seq\" is missing");
    REFUSED(hm_json_whole(json, "Seq", 0, 9, &whole, &test_error), "whole");
    REFUSED(hm_json_text(json, "name", 9, &text, &test_error), "printable");
    REFUSED(hm_json_check_names(json, (const char *const[]){"name", "seq"}, 2, &test_error), "did you mean \"seq\"");
}
