package dev.druzy.e2e.suite;

import dev.druzy.e2e.cluster.Commands;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.Ports;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;

/** A subscribing client in a JVM of its own, since serializer registrations are global to a JVM. */
public final class SecondClient implements AutoCloseable {
  private static final String ANSWER = "answer: ";

  private final Process process;

  SecondClient(int locatorPort, String region) throws IOException {
    process = new ProcessBuilder(Commands.java(GeodeCluster.QUICK_START, SecondClient.class, locatorPort, region))
        .redirectErrorStream(true).start();
  }

  /** The value's text. */
  String get(String key) throws IOException {
    process.outputWriter().write(key + "\n");
    process.outputWriter().flush();
    StringBuilder other = new StringBuilder();
    for (String line = process.inputReader().readLine(); line != null; line = process.inputReader().readLine()) {
      if (line.startsWith(ANSWER)) {
        return line.substring(ANSWER.length());
      }
      other.append(line).append('\n');
    }
    throw new IOException("The second client ended:\n" + other);
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }

  /** Answers each key on standard input, until that ends. */
  public static void main(String[] args) throws IOException {
    try (ClientCache cache = new ClientCacheFactory().addPoolLocator(Ports.HOST, Integer.parseInt(args[0]))
        .setPoolSubscriptionEnabled(true).create()) {
      Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(args[1]);
      BufferedReader keys = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String key = keys.readLine(); key != null; key = keys.readLine()) {
        System.out.println(ANSWER + region.get(key));
      }
    }
  }
}
