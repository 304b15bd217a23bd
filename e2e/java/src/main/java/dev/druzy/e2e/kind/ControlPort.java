package dev.druzy.e2e.kind;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.BiFunction;

/** Answers GET requests with text. The pod's JRE has no HTTP server. */
final class ControlPort {
  /** Several, so that a probe is answered during a long verification. */
  private static final int THREADS = 4;
  private static final int MAX_HEAD_BYTES = 8192;
  private static final int READ_TIMEOUT_MILLIS = 5000;

  record Answer(int status, String text) {}

  private final ServerSocket listener = new ServerSocket();

  ControlPort(InetSocketAddress address) throws IOException {
    listener.bind(address);
  }

  int number() {
    return listener.getLocalPort();
  }

  /** Never returns. The routes are given the path, and the query or null. */
  void serve(BiFunction<String, String, Answer> routes) throws IOException {
    ExecutorService threads = Executors.newFixedThreadPool(THREADS);
    while (true) {
      Socket socket = listener.accept();
      threads.execute(() -> converse(socket, routes));
    }
  }

  private static void converse(Socket socket, BiFunction<String, String, Answer> routes) {
    try (socket) {
      socket.setSoTimeout(READ_TIMEOUT_MILLIS);
      Answer answer = route(readHead(socket.getInputStream()), routes);
      String body = answer.text() + "\n";
      String head = "HTTP/1.1 " + answer.status() + (answer.status() == 200 ? " OK" : " Failed")
          + "\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: " + body.getBytes(UTF_8).length
          + "\r\nConnection: close\r\n\r\n";
      socket.getOutputStream().write((head + body).getBytes(UTF_8));
    } catch (IOException error) {
      System.err.println("an HTTP request was not answered: " + error);
    }
  }

  /** All of it, since closing with bytes unread would reset the connection. */
  private static String readHead(InputStream input) throws IOException {
    ByteArrayOutputStream head = new ByteArrayOutputStream();
    int lineEnds = 0;
    while (lineEnds < 2 && head.size() < MAX_HEAD_BYTES) {
      int next = input.read();
      if (next < 0) {
        break;
      }
      head.write(next);
      if (next != '\r') {
        lineEnds = next == '\n' ? lineEnds + 1 : 0;
      }
    }
    return head.toString(UTF_8);
  }

  private static Answer route(String head, BiFunction<String, String, Answer> routes) {
    String[] words = head.split(" ", 3);
    if (words.length < 3 || !words[0].equals("GET") || !words[1].startsWith("/")) {
      return new Answer(400, "send GET and a path");
    }
    try {
      URI target = new URI(words[1]);
      return routes.apply(target.getPath(), target.getQuery());
    } catch (URISyntaxException error) {
      return new Answer(400, error.getMessage());
    }
  }
}
