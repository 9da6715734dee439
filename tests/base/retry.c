// The C client and the Python client send the same requests again after silence.
#include "base/names.h"
#include "ipc/wire.h"
#include "tests/support/program.h"

// The text between the braces of the Python client's set of operations that are safe to retry.
static const char *python_set(void) {
    const char *source = file_contents(source_file("python/hallmap/client.py"), NULL);
    const char *definition = strstr(source, "\n_IDEMPOTENT_OPS = {");
    REQUIRE(definition, "client.py no longer defines its set under this name");

    const char *first = strchr(definition, '{') + 1;
    return formatted("%.*s", (int)strcspn(first, "}"), first);
}

Test(retry, both_clients_list_the_same_operations) {
    const char *set = python_set();
    for (size_t i = 0; i < hm_retry_safe_operation_count; i++) {
        const char *name = hm_retry_safe_operations[i];
        REQUIRE(strstr(set, formatted("\"%s\"", name)), "client.py lacks %s", name);
    }

    for (const char *quote = strchr(set, '"'); quote; quote = strchr(quote, '"')) {
        const char *name = formatted("%.*s", (int)strcspn(quote + 1, "\""), quote + 1);
        REQUIRE(hm_find_name(name, hm_retry_safe_operations, hm_retry_safe_operation_count) >= 0, "wire.c lacks %s",
                name);
        quote += strlen(name) + 2;
    }
}

static bool is_safe(const char *request) {
    return hm_wire_is_safe_to_retry(parsed(json_text(request)));
}

Test(retry, an_edit_or_a_mission_event_without_a_step_is_sent_only_once) {
    REQUIRE(is_safe("{'op': 'scan'}") && is_safe("{'op': 'status'}"));
    REQUIRE(!is_safe("{'op': 'adopt'}") && !is_safe("{}"));

    REQUIRE(is_safe("{'op': 'mission'}") && is_safe("{'op': 'mission', 'event': 'scan_finished', 'step': 4}"));
    REQUIRE(!is_safe("{'op': 'mission', 'event': 'scan_finished'}"));
}
