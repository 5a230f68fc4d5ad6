// A metallic-roughness surface under one lamp and a dim sky. Lengths are in the canvas's pixels, with y downwards.

export const VERTEX = `#version 300 es
void main() {
  gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}`;

export const FRAGMENT = `#version 300 es
precision highp float;

// Of the sharp frame and then of the rough one: colour, normals, and occlusion, roughness and metalness.
uniform sampler2D maps[6];
uniform sampler2D stale;
uniform vec2 staleScale, canvas, origin, extent, lamp;
uniform float tiles, isSphere, spin;
out vec4 pixel;

const float PI = 3.14159265;

vec3 sky(float up) {
  return mix(vec3(0.13, 0.12, 0.11), vec3(0.33, 0.34, 0.37), 0.5 + 0.5 * up);
}

void main() {
  vec2 at = vec2(gl_FragCoord.x, canvas.y - gl_FragCoord.y);
  vec2 middle = origin + 0.5 * tiles * extent;
  float span = tiles * min(extent.x, extent.y);
  vec2 place = (at - origin) / extent;
  float inside = float(all(greaterThanEqual(place, vec2(0.0))) && all(lessThan(place, vec2(tiles))));
  vec3 position = vec3(at, 0.0), outwards = vec3(0.0, 0.0, 1.0), rightwards = vec3(1.0, 0.0, 0.0);
  vec3 eye = normalize(vec3(middle, 2.5 * span) - position);
  vec3 light = normalize(vec3(lamp, 0.5 * span) - position);
  if (isSphere > 0.5) {
    vec2 disc = (at - middle) / (0.48 * span);
    inside = clamp((1.0 - length(disc)) * 0.48 * span, 0.0, 1.0);
    outwards = normalize(vec3(disc, sqrt(max(1.0 - dot(disc, disc), 1e-4))));
    rightwards = normalize(vec3(outwards.z, 0.0, -outwards.x));
    vec2 angles = vec2(atan(outwards.x, outwards.z) - spin, asin(outwards.y));
    place = 0.5 + angles / PI * 1.5 * span / extent;
    eye = vec3(0.0, 0.0, 1.0);
    light = normalize(vec3(lamp - middle, 0.45 * span));
  }

  float isRough = texture(stale, fract(place) * staleScale).r > 0.0 ? 1.0 : 0.0;
  vec4 colour = mix(texture(maps[0], place), texture(maps[3], place), isRough);
  vec3 tilt = 2.0 * mix(texture(maps[1], place), texture(maps[4], place), isRough).xyz - 1.0;
  vec3 surface = mix(texture(maps[2], place), texture(maps[5], place), isRough).xyz;
  vec3 base = pow(colour.rgb, vec3(2.2));
  vec3 normal = normalize(tilt.x * rightwards - tilt.y * cross(outwards, rightwards) + tilt.z * outwards);
  float roughness = max(surface.g, 0.08), metal = surface.b;

  // GGX's facets, Smith's shadowing and Schlick's Fresnel term.
  vec3 halfway = normalize(light + eye), mirror = mix(vec3(0.04), base, metal), matte = (1.0 - metal) * base;
  float lit = max(dot(normal, light), 0.0), seen = max(dot(normal, eye), 0.02), spread = pow(roughness, 4.0);
  float facets = spread / pow(pow(max(dot(normal, halfway), 0.0), 2.0) * (spread - 1.0) + 1.0, 2.0);
  float visible = 0.5 / (lit * sqrt(mix(seen * seen, 1.0, spread)) + seen * sqrt(mix(lit * lit, 1.0, spread)));
  vec3 fresnel = mirror + (1.0 - mirror) * pow(max(1.0 - dot(eye, halfway), 0.0), 5.0);
  float shadow = smoothstep(-0.1, 0.1, dot(outwards, light)) * mix(surface.r, 1.0, 0.6);
  vec3 sum = 1.3 * lit * shadow * (matte + facets * visible * fresnel);
  vec3 rim = mirror + (max(vec3(1.0 - roughness), mirror) - mirror) * pow(max(1.0 - seen, 0.0), 5.0);
  sum += surface.r * (matte * sky(-normal.y) + rim * sky(-reflect(-eye, normal).y));

  // Highlights roll off rather than clip.
  sum = min(sum, 0.75) + 0.25 * (1.0 - exp(-4.0 * max(sum - 0.75, 0.0)));
  pixel = inside * colour.a * vec4(pow(sum, vec3(1.0 / 2.2)), 1.0);
}`;
