package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Druzy's management API, through whichever locator is running. */
public final class Management {
  private static final int NOT_FOUND = 404;
  private static final int WORTH_A_RETRY = 503;

  /** Its in-sync holders by name, the primary first. */
  public record Bucket(int number, List<String> holders) {}

  private final List<Member> locators;

  Management(List<Member> locators) {
    this.locators = locators;
  }

  void apply(RegionSpec region) {
    call("POST", "/resources", region.resource());
  }

  public void applyDiskStore(String name, Map<String, ?> spec) {
    apply("DiskStore", name, spec);
  }

  public void apply(String kind, String name, Map<String, ?> spec) {
    call("POST", "/resources", Json.MAPPER.valueToTree(
        Map.of("apiVersion", "druzy.dev/v1", "kind", kind, "metadata", Map.of("name", name), "spec", spec))
        .toString());
  }

  public void destroyIfPresent(String path) {
    HttpResponse<String> response = send("DELETE", "/regions/" + path, "");
    if (response.statusCode() != NOT_FOUND) {
      success(response);
    }
  }

  public JsonNode regionStatus(String name) {
    return call("GET", "/resources/regions/" + name, "").required("status");
  }

  public Member leader() {
    String name = call("GET", "/cluster", "").required("leader").asText();
    return locators.stream().filter(locator -> locator.name().equals(name)).findFirst().orElseThrow();
  }

  /** "up", "down" or "unreachable". */
  public String state(Member member) {
    return Json.elements(call("GET", "/cluster", "").required("members"))
        .filter(each -> each.required("name").asText().equals(member.name()))
        .findFirst().orElseThrow().required("state").asText();
  }

  public void awaitDown(Member server) {
    Await.until(server + " counts as down", () -> state(server).equals("down"));
  }

  public List<Bucket> buckets(String region) {
    return Json.elements(call("GET", "/regions/" + region + "/buckets", "")).map(bucket -> new Bucket(
        bucket.required("bucket").asInt(),
        Stream.concat(Stream.of(bucket.path("primary")), Json.elements(bucket.path("backups")))
            .filter(JsonNode::isTextual).map(JsonNode::asText).toList())).toList();
  }

  /** Starts an operation, and returns its id. */
  public String start(Map<String, ?> request) {
    return call("POST", "/operations", Json.MAPPER.valueToTree(request).toString()).required("id").asText();
  }

  /** Returns the operation's report. */
  public JsonNode awaitSuccess(String id) {
    Supplier<JsonNode> report = () -> call("GET", "/operations/" + id, "");
    Await.until("operation " + id + " ends", () -> !report.get().required("state").asText().equals("running"));
    JsonNode ended = report.get();
    if (!ended.required("state").asText().equals("succeeded")) {
      throw new IllegalStateException("An operation did not succeed: " + ended);
    }
    return ended;
  }

  public JsonNode run(Map<String, ?> request) {
    return awaitSuccess(start(request));
  }

  private JsonNode call(String method, String path, String body) {
    return success(send(method, path, body));
  }

  /** Waits out an election. */
  private HttpResponse<String> send(String method, String path, String body) {
    AtomicReference<HttpResponse<String>> response = new AtomicReference<>();
    Await.until("the locators answer " + method + " " + path, () -> {
      Member locator = locators.stream().filter(Member::running).findFirst().orElseThrow();
      response.set(locator.http(method, "/management/v1" + path, body));
      return response.get().statusCode() != WORTH_A_RETRY;
    });
    return response.get();
  }

  private static JsonNode success(HttpResponse<String> response) {
    if (response.statusCode() / 100 != 2) {
      throw new IllegalStateException(response.request() + " was refused: " + response.body());
    }
    return Json.parse(response.body());
  }
}
